"""A column's first profile, from constant molar overflow and a few tridiagonal passes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dgtsv  # pyright: ignore[reportAttributeAccessIssue]
from scipy.optimize import minimize_scalar
from scipy.special import expit

if TYPE_CHECKING:
    from ..flowsheet import Stream
    from ..solver import Expression, Variable
    from .column import Column

Recovery = tuple["Stream", int, "Variable"]


class Intake(NamedTuple):
    """The feeds, per mole of their total."""

    total: float
    flows: np.ndarray  # a row per stage
    vapor: np.ndarray  # what each stage's feed adds to the vapour; negative if it condenses some
    ln_K: np.ndarray  # of the whole feed, half vaporized
    T: float
    latent_heat: float

    @property
    def z(self) -> np.ndarray:
        return self.flows.sum(axis=0)


class ColumnStart:
    """Turns any two specifications into a reflux and a distillate flow, and those into a profile."""

    def __init__(self, column: Column) -> None:
        self.column = column

    def guess(self, recoveries: list[Recovery]) -> None:
        column = self.column
        column.start(column.P, min(feed.P.value for feed in column.feeds))
        self._recoveries, self._P = recoveries, column.pressures.value
        self._intake = intake = self._read_feeds()
        self._drawn = {"liquid": np.zeros(column.stages), "vapor": np.zeros(column.stages)}
        for phase, row, stream, flow in column.side_draws():
            column.start(flow, stream.F.value if stream.F.fixed else 0.1 * intake.total)
            self._drawn[phase][row] += flow.value / (intake.total or 1.0)
        self._products = max(1 - sum(drawn.sum() for drawn in self._drawn.values()), 0.02)
        self._reflux, self._distillate = self._operating_point()
        self._write(*self._profile())

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, Any]]:
        column, reflux, distillate = self.column, self._reflux, self._distillate
        if attempt:
            reflux, distillate = self._operating_point(attempt)
        if column.condenser == "total":
            yield column.distillate.vapor_fraction, 0.0
        for *_, flow in column.side_draws():
            yield flow, flow.value
        if column.condenser:
            yield column.reflux_ratio, reflux / distillate
        yield column.distillate_flow, distillate * self._intake.total

    def _read_feeds(self) -> Intake:
        column, package = self.column, self.column.properties
        total = sum(feed.F.value for feed in column.feeds)
        shares = [feed.F.value / total if total else 1 / len(column.feeds) for feed in column.feeds]
        flows, vapor = np.zeros((column.stages, len(column.components))), np.zeros(column.stages)
        for tray, feed, share in zip(column.feed_trays, column.feeds, shares):
            flows[column.row(tray)] += share * feed.z.value
        z, P = flows.sum(axis=0), self._P.mean()
        grid = np.geomspace(15, 1200, 200)
        ln_K = package.estimate_ln_K(grid, np.full(len(grid), P))
        T = float(np.interp(0, np.tanh(ln_K / 2) @ z, grid))  # Rachford and Rice, at a vapour fraction of one half
        fed_T = sum(share * feed.T.value for feed, share in zip(column.feeds, shares))
        if (
            abs(np.tanh(package.estimate_ln_K(np.array([T]), np.array([P])) / 2) @ z) > 0.1
            or np.ptp(ln_K[100][z > 0.05]) > 12
        ):
            T = fed_T if not column.condenser or not column.reboiler else T
        ln_K = package.estimate_ln_K(np.array([T]), np.array([P]))[0]
        x, y = (amounts / amounts.sum() for amounts in (z * expit(-ln_K), z * expit(ln_K)))
        latent_heat = float(np.clip(85 * T, 4e3, 6e4))  # Trouton's rule, if the package can do no better
        if not package.phases_can_merge:
            boiled, condensed = (package.phase(kind, T, P, (x + y) / 2).enthalpy for kind in ("vapor", "liquid"))
            latent_heat = max(float(boiled - condensed), 4e3)
        for tray, feed, share in zip(column.feed_trays, column.feeds, shares):
            beta = feed.vapor_fraction.value
            sensible = (0.003 if beta else 0.004) * (feed.T.value - T)
            vapor[column.row(tray)] += share * np.clip(
                beta + sensible * (not 0 < beta < 1 or feed.P.value > 1.2 * P), -0.6, 1.3
            )
        return Intake(total, flows, vapor, ln_K, T, latent_heat)

    def _operating_point(self, attempt: int = 0) -> tuple[float, float]:
        """Reflux L and distillate D per mole of feed. Each specification of a flow or duty is a line aL + bD = c."""
        column, intake, products = self.column, self._intake, self._products
        total, rising = intake.total or 1.0, intake.vapor.sum() - self._drawn["vapor"].sum()
        heat = intake.latent_heat * total
        lines = [] if column.condenser else [(1, 0, 0)]
        lines += [] if column.reboiler else [(1, 1, rising)]
        for key, line in {
            "distillate_flow": lambda D: (0, 1, D / total),
            "bottoms_flow": lambda B: (0, 1, products - B / total),
            "reflux_ratio": lambda R: (1, -R, 0),
            "reflux": lambda L: (1, 0, L / total),
            "boilup_ratio": lambda S: (1, 1 + S, rising + S * products),
            "condenser_duty": lambda Q: (1, column.condenser == "total", -Q / heat),
            "reboiler_duty": lambda Q: (1, 1, rising + Q / heat),
        }.items():
            variable = getattr(column, key, None)
            if variable is not None and variable.fixed and intake.total:
                lines.append(line(variable.value))
        if len(lines) > 1 and abs(np.linalg.det(np.array(lines[:2], dtype=float)[:, :2])) > 1e-9:
            matrix = np.array(lines[:2], dtype=float)
            L, D = np.linalg.solve(matrix[:, :2], matrix[:, 2])
        else:
            D = lines[0][2] if lines and not lines[0][0] else self._cut(attempt)
            L = (
                (lines[0][2] - lines[0][1] * D)
                if lines and lines[0][0]
                else self._modest_reflux(D) * (1, 0.4, 3)[attempt % 3]
            )
        D = float(np.clip(D, 1e-3 * products, 0.999 * products))
        if column.reboiler and column.condenser:
            L = max(L, rising - D + 0.05 * (products - D), 1e-3 * D)  # the reboiler must make some vapour
        return max(float(L), 0.0), D

    def _modest_reflux(self, distillate: float) -> float:
        """About the minimum reflux for a sharp split.

        Purities are better approached from below, since a product that is far too pure responds to nothing.
        """
        intake = self._intake
        order = np.argsort(-intake.ln_K)
        quantiles = np.searchsorted(np.cumsum(intake.z[order]), [0.8 * distillate, 0.8 * distillate + 0.2])
        light, heavy = intake.ln_K[order][np.minimum(quantiles, len(order) - 1)]
        volatility = np.clip(np.exp(light - heavy), 1.2, 10) if light > heavy else 2.0
        return 0.8 * (1 / (volatility - 1) + np.clip(intake.vapor.sum(), 0, 1))

    def _cut(self, attempt: int) -> float:
        """The distillate flow at which a Fenske-like split best meets the specifications on the products."""
        column, intake, products = self.column, self._intake, self._products
        z, total = intake.z, intake.total
        order = np.argsort(-intake.ln_K)
        order = order[z[order] > 1e-4]
        gaps = -np.diff(intake.ln_K[order])
        if not len(gaps):
            return products / 2
        cuts = np.cumsum(z[order])[:-1]
        clearest = np.argsort(-np.minimum(gaps, 2) * np.minimum(cuts, 1 - cuts) ** 0.2)
        natural = float(cuts[clearest[attempt % len(cuts)]] * products)
        ends = (column.distillate, column.bottoms)
        wanted = [(stream.z.fixed, stream.z.value) for stream in ends]
        recoveries = [(ends.index(stream), k, share.value) for stream, k, share in self._recoveries if share.fixed]
        if not (recoveries or len(column.requirement_errors()) or any(fixed.any() for fixed, _ in wanted)) or not total:
            return natural

        def mismatch(shares: np.ndarray) -> float:
            flows = shares * z * products + 1e-30
            fractions = flows / flows.sum(axis=1, keepdims=True)
            for stream, amounts, found in zip(ends, flows, fractions):
                column.start(stream.F, amounts.sum() * total)
                column.start(stream.z, found)
            errors = [(found - value)[fixed] for found, (fixed, value) in zip(fractions, wanted)]
            errors += [[shares[end, k] - share for end, k, share in recoveries], column.requirement_errors()]
            return float(np.linalg.norm(np.concatenate(errors)))

        # One specification leaves the sharpness open. Overrating it errs toward a product that is not pure enough.
        single = len(recoveries) + len(column.requirement_errors()) + sum(fixed.sum() for fixed, _ in wanted) == 1
        splits = [_fenske(intake, column.stages * share) for share in ([0.7] if single else [0.1, 0.3, 0.8])]

        def error(cut: float) -> float:
            return min(mismatch(split(cut)) for split in splits)

        grid = np.unique(np.concatenate([np.linspace(0.03, 0.97, 16), cuts, cuts * 0.97, 0.03 + cuts * 0.97]))
        errors = np.array([np.inf, *map(error, grid), np.inf])
        edges, found = [0, *grid, 1], []
        dips = np.flatnonzero((errors[1:-1] <= errors[:-2]) & (errors[1:-1] < errors[2:]))
        for k in dips[np.argsort(errors[dips + 1])[:3]]:
            best = minimize_scalar(error, bounds=(edges[k], edges[k + 2]), options={"xatol": 1e-3})
            # Of splits that fit alike, prefer one near a cut between two components.
            found.append((best.fun + 0.05 * abs(cuts - best.x).min() + 0.01 * abs(best.x - 0.5), best.x))
        return sorted(found)[attempt % len(found)][1] * products if found else natural

    def _profile(self) -> tuple[np.ndarray, ...]:
        column, intake, drawn, P = self.column, self._intake, self._drawn, self._P
        package, stages, D = column.properties, column.stages, self._distillate
        returned = self._reflux * (column.condenser == "total")
        net_down = np.cumsum(intake.flows.sum(axis=1) - drawn["liquid"] - drawn["vapor"]) - D
        V = D + self._reflux - np.concatenate([[0], np.cumsum(intake.vapor - drawn["vapor"])[:-1]])
        V[0] = D + returned
        V[1:] = np.maximum(V[1:], np.maximum(1e-2 * V.max(), 1e-3 - net_down[:-1]))
        L = np.maximum(np.append(V[1:], 0) + net_down, 1e-4)
        distilling = bool(column.condenser or column.reboiler)
        T = np.full(stages, intake.T)
        if not distilling:
            inlets = sorted((column.row(tray), feed.T.value) for tray, feed in zip(column.feed_trays, column.feeds))
            T = np.interp(np.arange(stages), *np.transpose(inlets))
        correction = np.zeros_like(intake.flows)
        for _ in range(30):
            ln_K = package.estimate_ln_K(T, P)
            K = np.exp(np.clip(ln_K + correction, -40, 40))
            x = self._balanced(K, L, V, returned)
            if distilling:
                x = _rescaled_to_distillate(
                    x, D * K[0] * x[0], L[-1] * x[-1] + drawn["liquid"] @ x + drawn["vapor"] @ (K * x), D
                )
            else:  # with no boiling to set them, flows follow from what dissolves
                L = np.sqrt(L * np.maximum(L * x.sum(axis=1), 1e-4))
                V = np.maximum(
                    np.concatenate([[0], L[:-1]]) + np.cumsum(intake.flows.sum(axis=1)[::-1])[::-1] - L[-1], 1e-4
                )
            x /= x.sum(axis=1, keepdims=True)
            boiling = (K * x).sum(axis=1)
            y = K * x / boiling[:, None]
            slope = np.maximum((y * (package.estimate_ln_K(1.01 * T, P) - ln_K)).sum(axis=1) / 0.01, 2.0)
            change = distilling * np.clip(-np.log(boiling) / slope, -0.06, 0.06)
            T = T * (1 + change)
            before = correction
            if package.depends_on_composition:
                liquid, vapor = package.phase("liquid", T, P, x), package.phase("vapor", T, P, y)
                found = liquid.ln_fugacity_coefficients - vapor.ln_fugacity_coefficients - package.estimate_ln_K(T, P)
                distinct = (liquid.volume < 0.8 * vapor.volume)[:, None] if package.phases_can_merge else True
                correction = np.where(distinct, (correction + found) / 2, correction)
            if (
                max(
                    abs(change).max() / 3e-4,
                    abs((correction - before) * x).max() / 5e-3,
                    (not distilling) * abs(np.log(boiling)).max() / 1e-2,
                )
                < 1
            ):
                break
        return T, L, V, x, y  # pyright: ignore[reportPossiblyUnboundVariable]

    def _balanced(self, K: np.ndarray, L: np.ndarray, V: np.ndarray, returned: float) -> np.ndarray:
        """Solve the material balances at given K: a tridiagonal system per component, laid end to end."""
        diagonal = (L + self._drawn["liquid"])[:, None] + (V + self._drawn["vapor"])[:, None] * K
        diagonal[0] -= returned * K[0]
        if diagonal.size == 1:
            return self._intake.flows / diagonal
        below = np.tile(np.append(-L[:-1], 0), K.shape[1])[:-1]
        above = np.vstack([-V[1:, None] * K[1:], 0 * K[0]]).T.ravel()[:-1]
        x = dgtsv(below, diagonal.T.ravel(), above, self._intake.flows.T.ravel())[3]
        return np.maximum(x.reshape(K.shape[::-1]).T, 0)

    def _write(self, T: np.ndarray, L: np.ndarray, V: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
        column, total, P = self.column, self._intake.total, self._P
        returned = self._reflux * (column.condenser == "total")
        for variable, value in (
            (column.T, T),
            (column.L, total * L),
            (column.V, total * V),
            (column.x, x),
            (column.y, y),
        ):
            column.start(variable, value)
        products = [(column.distillate, V[0] - returned, y, 0), (column.bottoms, L[-1], x, -1)]
        products += [
            (s, self._drawn[phase][row], x if phase == "liquid" else y, row) for phase, row, s, _ in column.side_draws()
        ]
        for stream, flow, fractions, row in products:
            for variable, value in (
                (stream.F, total * flow),
                (stream.z, fractions[row]),
                (stream.T, T[row]),
                (stream.P, P[row]),
            ):
                column.start(variable, value)
        if column.condenser:
            column.start(column.reflux, total * self._reflux)
            column.start(column.reflux_ratio, self._reflux / self._distillate)
            condensed = V[0] if column.condenser == "total" else L[0]
            column.start(column.condenser_duty, -total * condensed * self._intake.latent_heat)
        if column.reboiler:
            column.start(column.boilup_ratio, V[-1] / L[-1])
            column.start(column.reboiler_duty, total * V[-1] * self._intake.latent_heat)
        for stream, k, share in self._recoveries:
            column.start(share, stream.flows.value[k] / (total * self._intake.z[k] + 1e-300))

    def explain(self) -> str | None:
        column, intake = self.column, self._intake
        asked = sum(flow.value for flow in (column.distillate_flow, column.bottoms_flow) if flow.fixed)
        asked += sum(flow.value for *_, flow in column.side_draws())
        if asked >= intake.total > 0:
            return f"{column.name} must deliver {asked:.6g} mol/s, but is fed only {intake.total:.6g}. Ask for less."
        gases = [c.name for c, z in zip(column.components, intake.z) if z > 1e-4 and c.Tc and c.Tc < 0.7 * intake.T]
        if column.condenser == "total" and gases:
            return (
                f"The total condenser of {column.name} cannot condense {' or '.join(gases)}. Use condenser='partial'."
            )
        if column.distillate.z.fixed.any() or column.bottoms.z.fixed.any() or self._recoveries:
            return (
                f"A purity or recovery asked of {column.name} seems beyond its reach with {column.trays} trays and its "
                "other specification, or an azeotrope is in the way. Add trays, allow more reflux, or ask for less."
            )
        if column.reboiler and column.condenser and self._reflux + self._distillate < intake.vapor.sum() + 0.1:
            return (
                f"The feed of {column.name} brings more vapour than its top takes, so its lower trays run dry. "
                "Raise the reflux."
            )
        return None


def _fenske(intake: Intake, stages: float) -> Callable[[float], np.ndarray]:
    """A function from the distillate's share of the feed to each component's shares of the two products."""
    odds = stages * intake.ln_K
    shifts = np.unique(np.add.outer(-odds, np.linspace(-10, 10, 81)))
    overhead = expit(odds + shifts[:, None]) @ intake.z
    return lambda cut: expit(np.outer([1, -1], odds + np.interp(cut, overhead, shifts)))


def _rescaled_to_distillate(x: np.ndarray, top: np.ndarray, rest: np.ndarray, distillate: float) -> np.ndarray:
    """Holland's θ method: shift every component's split by one factor, so that the distillate has its set flow."""
    fed, odds, shift = top + rest, np.log(top + 1e-300) - np.log(rest + 1e-300), 0.0
    for _ in range(30):
        shares = expit(odds + shift)
        step = np.clip((distillate - shares @ fed) / ((shares * (1 - shares)) @ fed + 1e-12), -1, 1)
        shift += step
        if abs(step) < 1e-3:
            break
    return x * (expit(odds + shift) / (expit(odds) + 1e-300))
