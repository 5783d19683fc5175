"""The library of unit operations."""

from .column import Column
from .equilibrium import EquilibriumReactor, GibbsReactor
from .exchanger import HeatExchanger
from .heater import Flash, Heater
from .machines import Compressor, Expander, Pump
from .mixer import Mixer
from .reactor import ConversionReactor
from .splitter import Splitter
from .valve import Valve

__all__ = [
    "Column",
    "Compressor",
    "ConversionReactor",
    "EquilibriumReactor",
    "Expander",
    "Flash",
    "GibbsReactor",
    "HeatExchanger",
    "Heater",
    "Mixer",
    "Pump",
    "Splitter",
    "Valve",
]
