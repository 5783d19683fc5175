"""Reactors: with given conversions, at equilibrium, and with rate laws."""

from .conversion import ConversionReactor
from .cstr import CSTR
from .equilibrium import EquilibriumReactor
from .gibbs import GibbsReactor
from .pfr import PFR
from .reacting_state import ReactingState

__all__ = ["CSTR", "PFR", "ConversionReactor", "EquilibriumReactor", "GibbsReactor", "ReactingState"]
