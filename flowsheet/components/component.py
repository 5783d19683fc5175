"""A pure component: its constants and temperature-dependent properties, given, looked up or estimated."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import cached_property
from inspect import signature
from math import inf, isfinite, log, log10
from typing import Any

import numpy as np

from ...solver.errors import InputError, listing, suggestion
from ...solver.symbolic.quantities import Quantity, to_si
from .constants import FORMATION_TOLERANCE, checked, heat_of_formation
from .correlations import FORMS, Correlation, ln_vapor_pressure
from .database import LOOKED_UP, Datum, condensed_phase, entropy_of_elements, look_up
from .fitting import FITTERS, LARGEST_FIT_ERROR, Curve, Fit, UnusableCurve, fit_constant
from .formulas import count_atoms, weigh
from .names import EMPTY_NAME, identify

_CONSTANTS = {"molar_mass": "kg/mol", "Tc": "K", "Pc": "Pa", "omega": "", "Tb": "K", "Hf": "J/mol", "Sf": "J/mol/K"}
_SIGNED = ("omega", "Hf", "Sf")
_CURVES = {
    "vapor_pressure": "Pa",
    "heat_of_vaporization": "J/mol",
    "heat_capacity": "J/mol/K",
    "liquid_volume": "m^3/mol",
}
_ESTIMATED_FROM = {
    "vapor_pressure": "Tc, Pc and omega (or Tb)",
    "heat_of_vaporization": "Tc and omega",
    "heat_capacity": "the formula of a volatile organic compound",
    "liquid_volume": "Tc, Pc and omega (or Tb)",
}
# What is surely a mistake. Each leaves a wide margin.
_LOWEST_PC = 1e4  # Pa; helium's, the lowest of all, is above 1 bar
_HEAVIEST_PLAIN_MASS = 2  # kg/mol; a plain number from hydrogen's 2 upward was meant in g/mol
_MASS_TOLERANCE = 0.01  # between a given molar mass and its formula's
# What stands in for the liquid of a noncondensable gas. K is 1e8 at 1 bar: any larger, and rounding errors in the
# trace that dissolves would move a liquid's bubble point. The volume, in m³/mol, only ever weighs that trace.
_NONCONDENSABLE = {"vapor_pressure": 1e13, "heat_of_vaporization": 0.0, "liquid_volume": 3e-5}

OfTemperature = Callable[[float], Quantity]
PropertyCurve = Quantity | OfTemperature | tuple[OfTemperature, Quantity, Quantity]


class Component:
    """A pure compound, or a pseudo-component that is treated as one.

    Numbers are SI, or text with a unit. What isn't given is estimated where a method exists.

    Parameters
    ----------
    name
        What streams, tables and messages call it.
    molar_mass, formula
        In kg/mol, and such as "C2H5OH". The formula gives the molar mass, and lets reactions balance in atoms.
    Tc, Pc, omega, Tb
        The critical temperature in K and pressure in Pa, the acentric factor, and the normal boiling point in K.
    Hf, Sf
        The enthalpy and entropy of formation of the ideal gas at 298.15 K and 1 bar, in J/mol and J/(mol K).
    heat_capacity, vapor_pressure, heat_of_vaporization, liquid_volume
        In J/(mol K) of the ideal gas, Pa, J/mol and m³/mol. Each is a constant, a function of T in K, or
        `(function, Tmin, Tmax)`.
    volatile
        If False, the component stays in the liquid, and `Hf`, `Sf` and `heat_capacity` describe it there.
    """

    def __init__(
        self,
        name: str,
        *,
        molar_mass: Quantity | None = None,
        formula: str | None = None,
        Tc: Quantity | None = None,
        Pc: Quantity | None = None,
        omega: Quantity | None = None,
        Tb: Quantity | None = None,
        Hf: Quantity | None = None,
        Sf: Quantity | None = None,
        heat_capacity: PropertyCurve | None = None,
        vapor_pressure: PropertyCurve | None = None,
        heat_of_vaporization: PropertyCurve | None = None,
        liquid_volume: PropertyCurve | None = None,
        volatile: bool = True,
    ) -> None:
        self.name = _checked_name(name)
        self.cas: str | None = None
        self.formula = formula
        self.volatile = volatile
        self.condensable = True
        self.atoms = count_atoms(formula) if isinstance(formula, str) else {}
        if formula is not None and not self.atoms:
            raise InputError(f'{self.name}.formula: {formula!r} is not a formula such as "C2H5OH".')
        if not volatile and (vapor_pressure is not None or heat_of_vaporization is not None):
            raise InputError(f"{self.name} is not volatile, so it takes no vapor_pressure or heat_of_vaporization.")

        self._constants: dict[str, Datum | None] = {}
        self._correlations: dict[str, Correlation] = {}
        self._objections: dict[str, str] = {}  # to the curves that are used for want of better
        self._given: set[str] = set()
        self._give_constants(molar_mass=molar_mass, Tc=Tc, Pc=Pc, omega=omega, Tb=Tb, Hf=Hf, Sf=Sf)
        self._give_curves(
            heat_capacity=heat_capacity,
            vapor_pressure=vapor_pressure,
            heat_of_vaporization=heat_of_vaporization,
            liquid_volume=liquid_volume,
        )

    @classmethod
    def from_database(cls, name: str, **overrides: Any) -> Component:
        """A compound with its tabulated data.

        Parameters
        ----------
        name
            Its name, formula or CAS number.
        **overrides
            Any keyword of `Component`, to replace the tabulated value.
        """
        compound = identify(_checked_name(name))
        keywords = list(signature(cls).parameters)[1:]
        for keyword in overrides:
            if keyword not in keywords:
                raise InputError(f"{name}: a component has no {keyword!r}.{suggestion(keyword, keywords)}")
        if compound.formula and not count_atoms(compound.formula):
            raise InputError(f"{name!r} is the ion or isotope {compound.formula}. Define it with Component(...).")
        curves = {quantity: overrides.pop(quantity, None) for quantity in _CURVES}
        component = cls(name, **{"formula": compound.formula or None, **overrides})
        component.cas = compound.cas
        component._give_curves(**curves)  # only now, since their default ranges depend on the tabulated Tc
        return component

    def __repr__(self) -> str:
        return f"Component({self.name!r})"

    @property
    def molar_mass(self) -> float | None:
        """kg/mol."""
        return self._value("molar_mass")

    @property
    def Tc(self) -> float | None:
        """The critical temperature, K."""
        return self._value("Tc")

    @property
    def Pc(self) -> float | None:
        """The critical pressure, Pa."""
        return self._value("Pc")

    @property
    def omega(self) -> float | None:
        """The acentric factor."""
        return self._value("omega")

    @property
    def Tb(self) -> float | None:
        """The normal boiling point, K."""
        return self._value("Tb")

    @property
    def Hf(self) -> float | None:
        """The enthalpy of formation at 298.15 K, J/mol."""
        return self._value("Hf")

    @property
    def Sf(self) -> float | None:
        """The entropy of formation at 298.15 K and 1 bar, J/(mol K): Hf − T Sf is the Gibbs energy of formation."""
        return self._value("Sf")

    @property
    def sources(self) -> dict[str, str]:
        """The table or estimate behind each value that is known."""
        return {keyword: source for keyword in (*_CONSTANTS, *_CURVES) if (source := self.source(keyword))}

    def source(self, keyword: str) -> str:
        """The table or estimate behind the value of a keyword. Empty if it is unknown."""
        if keyword in _CURVES:
            kind = "ideal_gas_enthalpy" if keyword == "heat_capacity" else keyword
            return self.correlation(kind).source if self.has(kind) else ""
        if keyword not in _CONSTANTS:
            raise InputError(f"A component has no {keyword!r}.{suggestion(keyword, [*_CONSTANTS, *_CURVES])}")
        datum = self._datum(keyword)
        return datum.source if datum else ""

    @cached_property
    def association(self) -> Correlation | None:
        """How far the vapour's enthalpy lies below the ideal gas's, if its molecules cling together."""

        def find() -> Correlation | None:
            from .association import association

            return association(self)

        found = self._recall("association", find)
        return found and Correlation(np.array(found[0]), *found[1:])

    def doubt(self, keyword: str) -> str:
        """What speaks against the value of a keyword, which is used for want of a better. Empty if nothing does."""
        if not self.source(keyword) or keyword in _CURVES:
            return self._objections.get(keyword, "")
        datum = self._datum(keyword)
        if datum and keyword == "Hf" and self.volatile and datum.source not in ("given", "ATcT"):
            liquid = self._formation_by_way_of_liquid()
            if liquid and abs(liquid.value - datum.value) > FORMATION_TOLERANCE:
                return f"{datum.source} has {datum.value:.0f} J/mol, but the liquid's implies {liquid.value:.0f}"
        return datum.doubt if datum else ""

    def as_noncondensable(self) -> Component:
        """A copy that stays in the vapour, as a package's `noncondensable` asks."""
        if not self.volatile:
            raise InputError(f"{self.name!r} has volatile=False, so it cannot be noncondensable too. Drop one of them.")
        self._datum("Hf")  # while the liquid's own curves are there to check it
        gas = copy(self)
        gas.condensable = False
        gas.association = None
        gas._correlations = dict(self._correlations)  # noqa: SLF001
        gas._objections = {}  # noqa: SLF001
        for quantity, value in _NONCONDENSABLE.items():
            gas._keep(fit_constant(quantity, value), 0, inf, "noncondensable")  # noqa: SLF001
        return gas

    def is_given(self, keyword: str) -> bool:
        """Whether the user supplied this value."""
        return keyword in self._given

    def has(self, kind: str) -> bool:
        """Whether `correlation(kind)` has data to work from."""
        if kind not in FORMS:
            raise InputError(f"There is no correlation {kind!r}. The kinds are {listing(FORMS)}.")
        if kind not in self._correlations:
            self._load(_quantity_behind(kind))
        return kind in self._correlations

    def correlation(self, kind: str) -> Correlation:
        """The coefficients for one of the functions in `correlations`, fitted on first use."""
        if not self.has(kind):
            quantity = _quantity_behind(kind)
            advice = f" It can also be estimated from {_ESTIMATED_FROM[quantity]}."
            if self.volatile and quantity != "liquid_volume":
                advice += " For a compound that never evaporates, give volatile=False."
            raise InputError(self.missing(quantity) + advice)
        return self._correlations[kind]

    def missing(self, keyword: str) -> str:
        """A message that says this value is unknown, and how to supply it."""
        call = "Component.from_database" if self.cas else "Component"
        return f"No {keyword} is known for {self.name!r}. Give it with {call}({self.name!r}, {keyword}=...)."

    def _give_constants(self, **values: Quantity | None) -> None:
        for key, value in values.items():
            if value is not None:
                self._constants[key] = Datum(self._number(value, key, _CONSTANTS[key]), "given")
                self._given.add(key)
        if self.is_given("molar_mass"):
            self._check_molar_mass(values["molar_mass"])
        if self.is_given("Tb") and self.is_given("Tc") and (self.Tb or 0) >= (self.Tc or 0):
            raise InputError(f"{self.name}: Tb, {self.Tb:g} K, must be below Tc, {self.Tc:g} K.")
        if self.is_given("Pc") and (self.Pc or 0) < _LOWEST_PC:
            raise InputError(f'{self.name}.Pc is {self.Pc:g} Pa, too low for any fluid. Add a unit, as in "45 bar".')

    def _check_molar_mass(self, typed: Quantity | None) -> None:
        mass = self.molar_mass or 0.0
        if isinstance(typed, int | float) and mass >= _HEAVIEST_PLAIN_MASS:
            raise InputError(
                f'{self.name}.molar_mass: a plain number is in kg/mol. Write "{mass:g} g/mol", '
                f'or "{mass:g} kg/mol" if you do mean that.'
            )
        if self.atoms and abs(mass / weigh(self.atoms) - 1) > _MASS_TOLERANCE:
            raise InputError(
                f"{self.name}.molar_mass is {1e3 * mass:.5g} g/mol, but {self.formula} "
                f"weighs {1e3 * weigh(self.atoms):.5g} g/mol."
            )

    def _give_curves(self, **values: Any) -> None:
        for quantity, value in values.items():
            if value is None:
                continue
            if callable(value):
                self._give_function(quantity, value, *self._usual_range(quantity))
            elif isinstance(value, tuple | list) and len(value) == 3 and callable(value[0]):
                Tmin, Tmax = (self._number(T, f"{quantity} range", "K") for T in value[1:])
                self._give_function(quantity, value[0], Tmin, Tmax)
            else:
                self._keep(fit_constant(quantity, self._number(value, quantity, _CURVES[quantity])), 0, inf, "given")
            self._given.add(quantity)

    def _usual_range(self, quantity: str) -> tuple[float, float]:
        """Where to fit a function that comes without a range, in K. The limits are empirical."""
        if quantity == "heat_capacity":
            return (250.0, 1000.0) if self.volatile else (250.0, 600.0)
        if Tc := self.Tc:
            return 0.4 * Tc, (0.95 if quantity == "liquid_volume" else 1.0) * Tc
        return (0.7 * self.Tb, 1.25 * self.Tb) if self.Tb else (273.15, 473.15)

    def _give_function(self, quantity: str, function: Callable[[float], object], Tmin: float, Tmax: float) -> None:
        def in_si(T: float) -> float:
            return float(to_si(function(T), _CURVES[quantity], "its value", molar_mass=self.molar_mass))

        try:
            fit = FITTERS[quantity](Curve("given", in_si, Tmin, Tmax, self.Tc))
            if not fit.error <= LARGEST_FIT_ERROR:
                raise UnusableCurve(f"is too irregular: a smooth fit misses it by {fit.error:.0%}")
        except UnusableCurve as problem:
            raise InputError(
                f"{self.name}.{quantity}: between {Tmin:.5g} and {Tmax:.5g} K the function {problem}. It must take "
                f"K and return {_CURVES[quantity]}. To set its range, give {quantity}=(function, Tmin, Tmax)."
            ) from problem
        self._keep(fit, Tmin, Tmax, "given")

    def _number(self, value: Any, key: str, unit: str) -> float:
        molar_mass = None if key == "molar_mass" else self.molar_mass
        number = to_si(value, unit, f"{self.name}.{key}", molar_mass=molar_mass)
        if number.ndim or not isfinite(number) or (number <= 0 and key not in _SIGNED):
            kind = "finite" if key in _SIGNED else "positive"
            raise InputError(f"{self.name}.{key} must be one {kind} number, not {value!r}.")
        return float(number)

    def _value(self, key: str) -> float | None:
        datum = self._datum(key)
        return datum.value if datum else None

    def _datum(self, key: str) -> Datum | None:
        if key not in self._constants:
            found = self._recall(key, lambda: self._find(key))
            self._constants[key] = found and Datum(*found)
        return self._constants[key]

    def _recall(self, what: str, find: Callable[[], Any]) -> Any:
        """The fields of what is found. They are cached if nothing but the tables has a say in them."""
        is_as_tabulated = type(self) is Component and self.cas and self.condensable and not self._given
        return LOOKED_UP.recall([self.cas, self.formula, self.volatile, what], find) if is_as_tabulated else find()

    def _find(self, key: str) -> Datum | None:
        if key == "molar_mass":
            return Datum(weigh(self.atoms), "formula") if self.atoms else None
        if key == "Hf" and self.volatile:
            return heat_of_formation(self.cas, self._formation_by_way_of_liquid) if self.cas else None
        # With no heat of vaporization, the reference state of a non-volatile is its condensed phase.
        if key == "Hf":
            return look_up(self.cas, "Hf" + condensed_phase(self.cas))
        if key == "Sf":
            absolute = (
                checked(self.cas, "S0g") if self.volatile else look_up(self.cas, "S0" + condensed_phase(self.cas))
            )
            elements = entropy_of_elements(self.atoms) if absolute else None
            if absolute is None or elements is None:
                return None
            return absolute._replace(value=absolute.value - elements)
        return checked(self.cas, key) or (self._estimate_omega() if key == "omega" else None)

    def _formation_by_way_of_liquid(self) -> Datum | None:
        def find() -> Datum | None:
            from .association import formation_by_way_of_liquid

            return formation_by_way_of_liquid(self)

        found = self._recall("Hf by way of the liquid", find) if self.condensable else None
        return found and Datum(*found)

    def _estimate_omega(self) -> Datum | None:
        Tc, Pc = self.Tc, self.Pc
        if Tc and Pc and self.is_given("vapor_pressure"):
            ln_P = ln_vapor_pressure(0.7 * Tc, *self.correlation("vapor_pressure").coefficients)
            return Datum(float(log10(Pc) - ln_P / log(10) - 1), "vapour pressure at 0.7 Tc")
        if Tc and Pc and self.Tb and self.Tb < Tc:
            from chemicals.acentric import LK_omega

            return Datum(LK_omega(self.Tb, Tc, Pc), "Lee-Kesler estimate")
        return None

    def _load(self, quantity: str) -> None:
        if not self.volatile and quantity in ("vapor_pressure", "heat_of_vaporization"):
            return self._keep(fit_constant(quantity, 0.0), 0, inf, "non-volatile")

        def find() -> object:
            from .screening import best_curve

            return best_curve(self, quantity)

        if choice := self._recall(quantity, find):
            (coefficients, error), Tmin, Tmax, source, self._objections[quantity] = choice
            self._keep(Fit({kind: np.array(each) for kind, each in coefficients.items()}, error), Tmin, Tmax, source)
        return None

    def _keep(self, fit: Fit, Tmin: float, Tmax: float, source: str) -> None:
        for kind, coefficients in fit.coefficients.items():
            coefficients.flags.writeable = False  # components are shared between flowsheets
            self._correlations[kind] = Correlation(coefficients, float(Tmin), float(Tmax), source)


def _quantity_behind(kind: str) -> str:
    return "heat_capacity" if kind.startswith("ideal_gas") else kind


def _checked_name(name: object) -> str:
    if not isinstance(name, str):
        raise InputError(f"A component is given by its name, formula or CAS number, or as a Component, not {name!r}.")
    if not name.strip():
        raise InputError(EMPTY_NAME)
    return name.strip()
