"""The library of unit operations."""

from .exchanger import HeatExchanger
from .heater import Flash, Heater
from .machines import Compressor, Expander, Pump
from .mixer import Mixer
from .reactor import ConversionReactor
from .splitter import Splitter
from .valve import Valve

Column = None

__all__ = [
    "Compressor",
    "ConversionReactor",
    "Expander",
    "Flash",
    "HeatExchanger",
    "Heater",
    "Mixer",
    "Pump",
    "Splitter",
    "Valve",
]
