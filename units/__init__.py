"""The library of unit operations."""

from .column import Column
from .cstr import CSTR
from .equilibrium import EquilibriumReactor, GibbsReactor
from .exchanger import HeatExchanger
from .heater import Flash, Heater
from .kinetics import ReactingState
from .machines import Compressor, Expander, Pump
from .mixer import Mixer
from .pfr import PFR
from .reactor import ConversionReactor
from .separator import ComponentSeparator
from .shortcut import ShortcutColumn
from .splitter import Splitter
from .valve import Valve

__all__ = [
    "CSTR",
    "PFR",
    "Column",
    "ComponentSeparator",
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
    "ReactingState",
    "ShortcutColumn",
    "Splitter",
    "Valve",
]
