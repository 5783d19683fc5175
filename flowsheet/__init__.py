"""Streams, property packages, and the base class of units."""

from .declarations import Inlet, Inlets, Internal, Outlet, Var
from .findings import AuditWarning, Finding
from .flowsheet import Flowsheet
from .properties.activity import ActivityModel
from .properties.balance import BalanceOnly
from .properties.component import Component
from .properties.cubic import SRK, PengRobinson
from .properties.ideal import Ideal
from .properties.nrtl import NRTL
from .properties.package import Phase, PropertyPackage
from .stream import Stream
from .unit import Equations, Unit

__all__ = [
    "NRTL",
    "SRK",
    "ActivityModel",
    "AuditWarning",
    "BalanceOnly",
    "Component",
    "Equations",
    "Finding",
    "Flowsheet",
    "Ideal",
    "Inlet",
    "Inlets",
    "Internal",
    "Outlet",
    "PengRobinson",
    "Phase",
    "PropertyPackage",
    "Stream",
    "Unit",
    "Var",
]
