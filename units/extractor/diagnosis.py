"""Why an extractor cannot work, in the user's words. The last sentence of each message says what to do."""

from __future__ import annotations

import numpy as np

from ...flowsheet import PropertyPackage
from .cascade import Cascade, Intake, splitting_shares

BOILING = 1e-6  # the vapour fraction from which a stage counts as boiling; empirical
NEAR_PLAIT = 0.08  # in every mole fraction; empirical
KEEP_LIQUID = "Raise the pressure of both inlets, or lower the temperature."


def unfit_package(package: PropertyPackage) -> str | None:
    if package.liquids == 2:
        return None
    kind = type(package).__name__
    if package.miscibility_gaps:
        return f"its {kind} package was given liquids=1, and extraction needs two. Leave that keyword out."
    return (
        f"in its {kind} package all the components mix, so there are never two liquids. Choose a solvent that does "
        "not mix with the feed, and a package that can show it: UNIFAC, or NRTL or UNIQUAC with liquid-liquid "
        "parameters."
    )


def unsplit_mixture(intake: Intake) -> str:
    """For inlets that do not make two liquids when they are mixed."""
    state = f"at {intake.T:.5g} K and {intake.P / 1e5:.4g} bar"
    if not intake.F[0]:
        return "its feed is empty, so the solvent is the only liquid. Give it a feed, or bypass it."
    if intake.package.flash(intake.F @ intake.z, T=intake.T, P=intake.P).vapor_fraction > BOILING:
        return f"its feed and solvent would boil {state}, and its stages hold only liquids. {KEEP_LIQUID}"
    shares = splitting_shares(intake)
    if not len(shares):
        return (
            f"its feed and solvent mix into one liquid {state}, in every ratio from 1:1000 to 1000:1. "
            "Choose another solvent or temperature, or dilute the feed."
        )
    flows = intake.F[0] * shares / (1 - shares)
    if intake.solvent_share < shares.mean():
        return (
            f"there is too little solvent: {intake.F[1]:.4g} mol/s dissolves in the feed {state}, and leaves one "
            f"liquid. Use more solvent: {flows[0]:.2g} mol/s makes two."
        )
    return (
        f"there is too much solvent: {intake.F[1]:.4g} mol/s dissolves the whole feed {state}, and leaves one "
        f"liquid. Use less solvent: {flows[-1]:.2g} mol/s makes two."
    )


def merged_stages(cascade: Cascade) -> str | None:
    merged = cascade.one_liquid()
    if not merged.any():
        return None
    return (
        f"there would be only one liquid on {stage_names(merged)}: one dissolves in the other, or the two become "
        "alike at their plait point. "
        "Change the flow of solvent, dilute the feed, or use fewer stages."
    )


def nearly_merged_stages(cascade: Cascade) -> str | None:
    alike = abs(cascade.x - cascade.y).max(axis=1) < NEAR_PLAIT
    if not alike.any():
        return None
    return (
        f"the two liquids are all but one on {stage_names(alike)}, near their plait point. "
        "Use more solvent, dilute the feed, or use fewer stages."
    )


def boiling_stages(package: PropertyPackage, cascade: Cascade, P: float) -> str | None:
    boils = package.flash(cascade.x + cascade.y, T=cascade.T, P=P).vapor_fraction > BOILING
    if not boils.any():
        return None
    return (
        f"the liquids would boil on {stage_names(boils)}, at up to {cascade.T[boils].max():.5g} K and "
        f"{P / 1e5:.4g} bar, and its stages hold no vapour. {KEEP_LIQUID}"
    )


def stage_names(chosen: np.ndarray) -> str:
    """Such as "stages 1 to 3 and stage 7"."""
    numbers = np.flatnonzero(chosen) + 1
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return " and ".join(f"stage {run[0]}" if len(run) == 1 else f"stages {run[0]} to {run[-1]}" for run in runs)
