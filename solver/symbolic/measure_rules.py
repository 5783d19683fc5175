"""The measure of an operation's result, from those of its operands. No rule refuses: that is left to the reading."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from . import primitives as op
from .dimensions import NUMBER, Dimension, unit_of
from .measures import MIXED, UNKNOWN, Basis, Measure, Numbers, computed, each_element, of_elements

# A plain number up to this size is a difference, and no temperature or pressure. Both are conventions.
LARGEST_STEP = {"K": 50.0, "Pa": 5e4}
SAME_MASS = 0.01  # lets a molar mass be typed to two digits
_PURE_NUMBER = computed("", 0.0, None, Basis.DERIVED)
_PERHAPS_A_NUMBER = computed("", 0.0, None, Basis.ASSUMED)
_UNKNOWN_DIFFERENCE = computed(None, np.nan, None, Basis.DECLARED)  # x - y may be a difference, or T less a difference


class Term(NamedTuple):
    """An operand. `number` is its value, if it is a constant."""

    measure: Measure
    shape: tuple[int, ...]
    number: np.ndarray | None

    @property
    def is_plain(self) -> bool:
        """Whether it is a constant that was given with no unit."""
        return self.number is not None and self.measure.unit is None


def of_primitive(primitive: op.Primitive, terms: Sequence[Term]) -> Measure:
    if primitive in (op.AT_MOST, op.SIGN):
        return _PURE_NUMBER
    if primitive is op.WHERE:
        terms = terms[1:]
    if primitive not in _RULES and primitive not in op.UFUNCS.values():
        return UNKNOWN  # a formula of the library's, or a function of the user's
    if any(term.measure.basis is Basis.MIXED for term in terms):
        return MIXED
    if primitive not in _RULES:
        return _PURE_NUMBER  # a logarithm, an angle or the like
    with np.errstate(all="ignore"):
        return _RULES[primitive](*terms)


def of_sum(term: Term, groups: np.ndarray) -> Measure:
    """`groups` has flat positions in the term, with a last axis to add up."""
    measure = term.measure
    if measure.elements is not None and groups.size:
        columns = np.moveaxis(np.broadcast_to(measure.elements, term.shape).ravel()[groups], -1, 0)
        return of_elements(np.asarray(reduce(np.frompyfunc(_sum_of_two, 2, 1), columns)))
    if measure.unit is None:
        return MIXED if measure.basis is Basis.MIXED else measure
    if np.ndim(measure.levels):
        level = _added(np.broadcast_to(measure.levels, term.shape).ravel()[groups])
    else:
        level = measure.levels * max(groups.shape[-1], 1)
    masses = measure.molar_mass
    if masses is not None and np.ndim(masses) and groups.size:
        grouped = np.broadcast_to(masses, term.shape).ravel()[groups]
        masses = np.where(np.ptp(grouped, axis=-1) == 0, grouped[..., 0], np.nan)
    return computed(measure.unit, level, masses if groups.size else None, measure.basis)


def _sum_of_two(first: Measure, second: Measure) -> Measure:
    return of_primitive(op.ADD, [Term(first, (), None), Term(second, (), None)])


def of_join(terms: Sequence[Term], positions: np.ndarray) -> Measure:
    """`positions` are in all terms, laid end to end. Plain numbers take after the other terms."""
    lead = _shared_unit(terms)
    others = [term.measure for term in terms if not term.is_plain]
    if any(other.unit != lead.unit or other.basis is Basis.MIXED for other in others):
        elements = np.concatenate([each_element(term.measure, term.shape).ravel() for term in terms])
        return of_elements(elements[positions])
    measures = [lead.common if term.is_plain else term.measure for term in terms]

    def laid_out(values: list[Numbers]) -> np.ndarray:
        return np.concatenate([np.broadcast_to(v, term.shape).ravel() for v, term in zip(values, terms)])[positions]

    masses = [np.nan if measure.molar_mass is None else measure.molar_mass for measure in measures]
    return computed(
        lead.unit, laid_out([measure.levels for measure in measures]), laid_out(masses), max(m.basis for m in measures)
    )


def _shared_unit(terms: Sequence[Term]) -> Measure:
    """The measure of the term whose unit is surest, if the terms may be added or compared."""
    known = sorted((term.measure for term in terms if term.measure.unit is not None), key=lambda m: m.basis)
    if not known:
        return UNKNOWN
    lead = known[0]
    others = [m for m in known if m.unit != lead.unit and (m.dimension is None or m.dimension != lead.dimension)]
    if any(other.basis < Basis.ASSUMED for other in others):
        return MIXED
    return UNKNOWN if others and lead.basis is Basis.ASSUMED else lead


def _shared_mass(terms: Sequence[Term]) -> Numbers | None:
    """The molar mass of amounts that are all of one substance."""
    masses = [term.measure.molar_mass for term in terms if term.number is None]
    known = [np.asarray(mass) for mass in masses if mass is not None]
    if not known or len(known) < len(masses):
        return None
    return reduce(lambda one, other: np.where(one == other, one, np.nan), known)


def _added(levels: np.ndarray) -> Numbers:
    """The sum along the last axis. A level that varies, less another level, may have either sign."""
    total = levels.sum(axis=-1)
    return np.where(np.isinf(total) & (levels < 0).any(axis=-1), np.nan, total)


def _sum(first: Term, second: Term, sign: int) -> Measure:
    lead = _shared_unit([first, second])
    if lead is MIXED:
        return MIXED
    if lead.unit is None:
        is_doubtful = np.isnan(first.measure.levels + second.measure.levels).any()
        return _UNKNOWN_DIFFERENCE if is_doubtful or (sign < 0 and not _is_step(second, "K").all()) else UNKNOWN
    if first.measure.unit is None:
        level = _shifted(sign * second.measure.levels, first, 1, lead.unit)
    elif second.measure.unit is None:
        level = _shifted(first.measure.levels, second, sign, lead.unit)
    else:
        level = _added(np.stack(np.broadcast_arrays(first.measure.levels, sign * second.measure.levels), axis=-1))
    return computed(lead.unit, level, _shared_mass([first, second]), lead.basis)


def _is_step(term: Term, unit: str) -> np.ndarray:
    return np.asarray(term.number is not None and abs(term.number) <= LARGEST_STEP.get(unit, 0.0))


def _shifted(level: Numbers, term: Term, sign: int, unit: str) -> Numbers:
    """The level after adding a term that may be a temperature or a difference, if only one of those makes sense."""
    if unit not in LARGEST_STEP and not np.any(level):
        return level  # no temperature or pressure takes part
    direction = sign if term.number is None else sign * np.sign(term.number)
    as_absolute = level + direction
    may_be_step, may_be_absolute = (np.isin(np.round(n, 9), (0, 1)) for n in (level, as_absolute))
    only_step = (np.greater(level, 0) & np.greater(direction, 0)) | (may_be_step & ~may_be_absolute)
    only_absolute = may_be_absolute & ~may_be_step
    return np.where(_is_step(term, unit) | only_step, level, np.where(only_absolute, as_absolute, np.nan))


def _choice(first: Term, second: Term) -> Measure:
    """One of two: the greater, the lesser, or as a condition says."""
    lead = _shared_unit([first, second])
    if lead is MIXED:
        return MIXED
    terms = [term for term in (first, second) if term.measure.unit is not None or lead.unit is None]
    one, other = terms[0].measure.levels, terms[-1].measure.levels
    level = np.where(one == other, one, np.where(np.minimum(one, other) > 0, np.inf, np.nan))
    return computed(lead.unit, level, _shared_mass([first, second]), lead.basis)


def _is_simple(number: np.ndarray) -> bool:
    """Whether it is a count, a share or a margin, such as 2, 1/3 or 1.05, and so has no unit. It is a convention."""
    size = abs(number[number != 0])
    sixtieths = size * 60
    return bool(((size >= 0.1) & (size <= 10) & np.isclose(sixtieths, sixtieths.round(), rtol=1e-12, atol=0)).all())


def _as_factor(measure: Measure) -> Basis:
    """What the unit of a product rests on, as far as one factor goes."""
    return Basis.ASSUMED if measure.unit is None else max(measure.basis, Basis.DERIVED)


def _scaled(measure: Measure, factor: np.ndarray) -> Measure:
    """The product with a plain number."""
    if measure.unit is None:
        return measure
    level = measure.levels * factor if np.any(measure.levels) else 0.0
    basis = max(_as_factor(measure), Basis.DERIVED if _is_simple(factor) else Basis.ASSUMED)
    masses, dimension = measure.molar_mass, measure.dimension
    moles = float(dimension.substance) if dimension else 0.0
    if dimension and moles and masses is not None and np.allclose(factor, masses**moles, rtol=SAME_MASS, atol=0):
        by_mass = dimension.times(Dimension(mass=1, substance=-1), moles)  # the number is the molar mass
        return computed(unit_of(by_mass), level, None, Basis.ASSUMED)
    if measure.unit == "" and not _is_simple(factor):
        return UNKNOWN
    return computed(measure.unit, level, masses, basis)


def _product(first: Term, second: Term) -> Measure:
    if first.is_plain or second.is_plain:
        plain, other = (first, second) if first.is_plain else (second, first)
        return _scaled(other.measure, np.asarray(plain.number))
    one, other = first.measure, second.measure
    known = [term for term in (first, second) if term.measure.unit is not None]
    with_unit = [term.measure for term in known if term.measure.dimension != NUMBER]
    basis = max(_as_factor(one), _as_factor(other))
    if not with_unit and len(known) < 2:
        return _UNKNOWN_DIFFERENCE if np.isnan(one.levels + other.levels).any() else UNKNOWN
    if not with_unit:
        return computed("", 0.0, None, basis)
    if len(with_unit) == 1:
        # The other factor may be a mole fraction, which would make it an amount of something else.
        masses = with_unit[0].molar_mass if any(term.number is not None for term in known) else None
        return computed(with_unit[0].unit, _varying(with_unit[0].levels), masses, basis)
    if one.dimension is None or other.dimension is None:
        return MIXED  # one is not SI
    dimension = one.dimension.times(other.dimension)
    amounts = [term for term in known if term.measure.dimension and term.measure.dimension.substance]
    level = 0.0 if dimension == NUMBER else _level_of_product(one, other)
    return computed(unit_of(dimension), level, _shared_mass(amounts), basis)


def _varying(level: Numbers) -> Numbers:
    """The level after multiplying by something that varies, and is taken to be positive."""
    return np.where(level == 0, 0.0, np.where(level > 0, np.inf, np.nan))


def _level_of_product(one: Measure, other: Measure) -> Numbers:
    level = _varying(one.levels) + _varying(other.levels)
    has_difference = any(m.unit in LARGEST_STEP and not np.all(m.levels) for m in (one, other))
    return np.where(level == 0, 0.0, np.nan) if has_difference else level


def _quotient(first: Term, second: Term) -> Measure:
    inverse = _raised(second.measure, -1.0)
    if inverse is MIXED:
        return _PURE_NUMBER if first.measure.unit == second.measure.unit else MIXED
    return _product(first, Term(inverse, second.shape, None if second.number is None else 1 / second.number))


def _raised(measure: Measure, power: float) -> Measure:
    if measure.unit is None:
        return measure
    if measure.dimension is None:
        return MIXED  # it is not SI
    level = _varying(measure.levels)
    unit = unit_of(NUMBER.times(measure.dimension, power))
    return computed(unit, level, measure.molar_mass, _as_factor(measure))


def _power(base: Term, exponent: Term) -> Measure:
    if base.is_plain:
        return _exponential(exponent)
    powers = np.unique(exponent.number) if exponent.number is not None else []
    if len(powers) == 1 and np.isfinite(powers[0]):
        return _raised(base.measure, float(powers[0]))
    return _raised(base.measure, 1.0) if base.measure.unit == "" else UNKNOWN


def _exponential(term: Term) -> Measure:
    """It may undo a logarithm, as a vapour pressure equation does, and so have any unit."""
    if term.measure.unit is None:
        return UNKNOWN
    return _PURE_NUMBER if term.measure.unit == "" and term.measure.basis is Basis.DECLARED else _PERHAPS_A_NUMBER


def _negative(term: Term) -> Measure:
    measure = term.measure
    if measure.unit is None:
        return measure if term.is_plain else _UNKNOWN_DIFFERENCE
    return computed(measure.unit, -measure.levels, measure.molar_mass, _as_factor(measure))


def _absolute(term: Term) -> Measure:
    measure = term.measure
    if measure.unit is None:
        return measure
    return computed(measure.unit, abs(measure.levels), measure.molar_mass, _as_factor(measure))


_RULES = {
    op.ADD: lambda first, second: _sum(first, second, 1),
    op.SUBTRACT: lambda first, second: _sum(first, second, -1),
    op.MULTIPLY: _product,
    op.DIVIDE: _quotient,
    op.POWER: _power,
    op.NEGATIVE: _negative,
    op.ABSOLUTE: _absolute,
    op.SQUARE: lambda term: _raised(term.measure, 2.0),
    op.SQRT: lambda term: _raised(term.measure, 1 / 2),
    op.UFUNCS[np.cbrt]: lambda term: _raised(term.measure, 1 / 3),
    op.EXP: _exponential,
    op.MAXIMUM: _choice,
    op.MINIMUM: _choice,
    op.WHERE: _choice,
}
