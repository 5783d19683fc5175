"""Text beside an expression is read in that expression's unit, or refused. Pint is the reference."""

import operator
import subprocess
import sys
import warnings
from types import SimpleNamespace

import numpy as np
import pint
import pytest
from pytest import approx

from pivotflow.flowsheet import Flowsheet, Ideal, Inlet, Outlet, Unit, Var
from pivotflow.solver import InputError, Model
from pivotflow.units import Heater, HeatExchanger

pytestmark = pytest.mark.filterwarnings("error")
REGISTRY = pint.UnitRegistry()
BENZENE, TOLUENE = 0.07811184, 0.09213842  # kg/mol


@pytest.fixture(scope="module")
def names():
    fs = Flowsheet(Ideal(["benzene", "toluene"]))
    feed = fs.feed("feed", [1, 2], T=300, P=2e5)
    other = fs.feed("other", [0.5, 0.5], F=3, T=280, P=1e5)
    heater = fs.add(Heater("H1", T=340, pressure_drop=1e4), feed)
    exchanger = fs.add(HeatExchanger("E1", UA=50), heater.outlet, other)
    fs.solve()
    return {
        "np": np,
        "Q": REGISTRY.Quantity,
        "feed": feed,
        "other": other,
        "heater": heater,
        "exchanger": exchanger,
        "T1": feed.T,
        "T2": heater.T,
        "P1": feed.P,
        "P2": heater.P,
        "rise": heater.T - feed.T,
        "Ts": np.stack([feed.T, heater.T, other.T]),
        "benzene": feed.flows["benzene"],
        "x": fs.variable("x", guess=2),
        "y": fs.variable("y", guess=3),
        "masses": fs.components.molar_mass,
    }


def limit(names, expression, text):
    """The number that the text stands for, on the other side of the expression."""
    return (eval(expression, names) <= text).right.value


DIFFERENCES = """
    abs(rise); -rise; 2 * rise; rise / 3; 0.37 * rise; rise * x; rise * feed.z[0]; np.sqrt(rise**2); rise + 5
    np.hypot(rise, rise); np.maximum(rise, 0); np.minimum(0, rise); np.clip(rise, 0, 100); np.where(x > 1, rise, 0)
    np.diff(Ts); np.diff(Ts).sum(); np.linalg.norm(np.diff(Ts)); Ts.max() - Ts.min(); Ts - Ts.mean(); Ts @ [1, -1, 0]
    np.stack([rise, exchanger.approach]).min(); exchanger.differences; exchanger.duty / exchanger.UA; -T1 + T2
    (rise - exchanger.approach) / np.log(rise / exchanger.approach); 400 - T1; '100 °C' - T1; 0.5 * T2 - 0.5 * T1
    (T1 + T2) / 2 - T1; np.cumsum(np.diff(Ts)); np.concatenate([[0], np.diff(Ts)]); rise - '5 °C'
"""
TEMPERATURES = """
    T1 + rise; rise + T1; T2 - rise; T1 + 100; T2 - 10; T2 - '10 K'; T1 + '10 °C'; (T1 + T2) / 2; Ts.mean(); Ts.max()
    Ts @ [0.2, 0.3, 0.5]; 1.1 * T1; abs(T1); np.sqrt(T1 * T2); T1 * (P1 / P2) ** 0.3; np.maximum(T1, 310); T1 + x
    (feed.F * T1 + other.F * T2) / (feed.F + other.F); T1 + heater.duty / (150 * feed.F); np.where(x > 1, T1, T2); x
    T2 - exchanger.approach; T1 + 0.8 * rise; sum([T1, T2]) / 2; T2 - '100 delta_degC'; x + y
"""
UNCERTAIN = """
    T1 + T2; 2 * T1; -T1; T2 - 300; T2 - x; rise + 300; np.maximum(T1, rise); Ts.sum(); x * T2 - T1; x - y; abs(x - y)
"""


def cases(text):
    return [case.strip() for line in text.strip().splitlines() for case in line.split(";")]


@pytest.mark.parametrize("expression", cases(DIFFERENCES))
def test_a_difference_takes_no_offset(names, expression):
    assert limit(names, expression, "18 °F") == approx(10)


@pytest.mark.parametrize("expression", cases(TEMPERATURES))
def test_a_temperature_takes_its_offset(names, expression):
    assert limit(names, expression, "10 °C") == approx(283.15)


@pytest.mark.parametrize("expression", cases(UNCERTAIN))
def test_what_may_be_either_takes_only_kelvin(names, expression):
    assert limit(names, expression, "10 K") == 10
    with pytest.raises(InputError, match="difference.*Give it in K"):
        limit(names, expression, "10 °C")


@pytest.mark.parametrize(
    "expression, text, expected",
    [
        ("abs(P1 - P2)", "1 barg", 1e5),
        ("3 * P1", "1 barg", 201325),
        ("P1 - heater.pressure_drop", "1 barg", 201325),
        ("P1 * T2 / T1", "1 barg", 201325),
        ("0.5 * benzene", "3600 kg/h", 1 / BENZENE),
        ("-benzene / 7.3", "3600 kg/h", 1 / BENZENE),
        ("benzene + other.flows['benzene'] + 1", "3600 kg/h", 1 / BENZENE),
        ("np.stack([feed.flows, other.flows]).sum(axis=0)", "3600 kg/h", [1 / BENZENE, 1 / TOLUENE]),
        ("(2 * feed.flows)[::-1]", ["1 kg/s", 3], [1 / TOLUENE, 3]),
        ("feed.flows", REGISTRY.Quantity([1, 2], "kg/s"), [1 / BENZENE, 2 / TOLUENE]),
        ("0.078 * benzene", "3600 kg/h", 1),
        ("feed.flows @ masses", "3600 kg/h", 1),
        ("benzene * '78 g/mol'", "3600 kg/h", 1),
        ("benzene * '1 h'", "1 kg", 1 / BENZENE),
        ("heater.duty / other.F", "2 kJ/kg", 1e3 * (BENZENE + TOLUENE)),
        ("heater.duty / feed.mass_flow", "2 kJ/kg", 2e3),
        ("feed.F * rise * '150 J/mol/K'", "2 kW", 2e3),
        ("benzene / feed.F", "80 %", 0.8),
        ("np.stack([T1, rise, P1])", ["10 °C", "10 °C", "1 barg"], [283.15, 10, 201325]),
        ("np.stack([T1, rise, P1])[1]", "10 °C", 10),
        ("np.stack([heater.duty, x]).sum()", "2 kW", 2e3),
    ],
)
def test_limits(names, expression, text, expected):
    assert limit(names, expression, text) == approx(expected)


@pytest.mark.parametrize(
    "expression, text, hint",
    [
        ("benzene + feed.flows['toluene']", "1 kg/h", "molar mass"),
        ("feed.flows.max()", "1 kg/h", "molar mass"),
        ("feed.flows.mean()", "1 kg/h", "molar mass"),
        ("other.F * other.z['benzene']", "1 kg/h", "molar mass"),
        ("x * benzene", "1 kg/h", "molar mass"),
        ("2 * feed.mass_flow", "1 kmol/h", "molar mass"),
        ("heater.duty / feed.F", "1 kJ/kg", "molar mass"),
        ("feed.liquid.enthalpy", "1 kJ/kg", "molar mass"),
        ("2 * T1", "1 bar", "wrong dimension"),
        ("heater.duty / feed.F", "1 kW", "wrong dimension"),
        ("P1 / P2", "1 bar", "wrong dimension"),
        ("np.log(P1)", "1 bar", "wrong dimension"),
        ("T1 + P1", "1 bar", "mixes units"),
        ("exchanger.UA * '10 °C'", 0, "As a factor"),
        ("np.stack([benzene, feed.flows['toluene'], '1 kg/h'])", 0, "molar mass"),
    ],
)
def test_refusals(names, expression, text, hint):
    with pytest.raises(InputError, match=hint):
        limit(names, expression, text)


@pytest.mark.parametrize(
    "expression, expected",
    [
        ("np.maximum(abs(rise), '50 °C')", 50),
        ("np.minimum('10 °C', 1.0 * T1)", 283.15),
        ("np.clip(2 * rise, '1 °C', '5 °C')", 5),
        ("np.where(x < 1, rise, '5 °C')", 5),
        ("np.where(x > 1, '5 °C', rise)", 5),
        ("np.where(abs(rise) > '10 °C', 1, 0)", 1),
        ("np.append(np.diff(Ts), '5 °C')[-1]", 5),
        ("'100 °C' - T1", 73.15),
        ("2 * T1 + '10 °C' - T1", 310),
        ("T1 / '26.85 °C'", 1),
        ("rise / '20 °C'", 2),
        ("2 * benzene + '3600 kg/h'", 2 + 1 / BENZENE),
        ("T1 + Q(9, 'delta_degF')", 305),
    ],
)
def test_text_inside_an_expression(names, expression, expected):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "In this sum")
        assert eval(expression, names).value == approx(expected)


def test_a_temperature_less_celsius_is_read_as_before_with_a_warning(names):
    with pytest.warns(UserWarning, match="read as a difference") as caught:
        colder = names["T1"] - "25 °C"
    assert colder.value == 275 and caught[0].filename == __file__


@pytest.mark.parametrize("expression", ["4184 * feed.mass_flow * rise", "x * rise", "8.314 * feed.F * T1"])
def test_a_factor_may_hold_the_missing_units(names, expression):
    with pytest.warns(UserWarning, match="read in SI"):
        assert limit(names, expression, "5 kW") == 5e3
    assert eval(expression, names).unit == ""


def test_units_are_named_as_engineers_write_them(names):
    expected = {"feed.F * feed.h": "W", "heater.duty / rise": "W/K", "feed.h / T1": "J/mol/K", "1 / T1": "1/K"}
    assert {expression: eval(expression, names).unit for expression in expected} == expected


def test_a_long_sum_has_a_unit():
    x = Model().variable("x", 3000, unit="W")
    assert (sum(2 * item for item in x) <= "1 kW").right.value == 1e3


def test_units_are_worked_out_without_pint():
    code = "from pivotflow.solver import Model; import sys; x = Model().variable('x', unit='W/m^2/K')"
    printed = subprocess.check_output([sys.executable, "-c", f"{code}; print((x * x).unit, *sys.modules)"], text=True)
    assert "pint" not in printed.split()


# Random expressions

SI_UNITS = ["K", "Pa", "W", "mol/s", "kg/s", "J/mol", "m^2", "W/K", ""]
OTHER_UNITS = {"kilogram": "lb", "meter": "ft", "second": "min", "mole": "kmol", "kelvin": "degR"}
UNARY = [abs, operator.neg, np.square, lambda a: np.sqrt(abs(a)), lambda a: a**-1, lambda a: 2 * a, lambda a: a / 4]
UNARY += [np.cumsum, np.flip, lambda a: a - a.mean() / 2, lambda a: a * a.max(), lambda a: a / a.sum()]
BINARY = [operator.add, operator.sub, operator.mul, operator.truediv, np.maximum, np.hypot]
BINARY += [lambda a, b: np.concatenate([a[:1], b[1:]]), lambda a, b: np.where(a <= b, a, b), lambda a, b: a * (a @ b)]


def random_pair(random, leaves, depth):
    """An expression, and the same formula in Pint's quantities."""
    if not depth:
        return leaves[random.integers(len(leaves))]
    while True:
        functions = UNARY if random.random() < 0.4 else BINARY
        function = functions[random.integers(len(functions))]
        operands = [random_pair(random, leaves, random.integers(depth)) for _ in range(1 + (functions is BINARY))]
        try:
            quantity = function(*(operand.quantity for operand in operands))
        except pint.DimensionalityError:
            continue
        if np.isfinite(quantity.m).all() and quantity.m.all():
            return SimpleNamespace(expression=function(*(o.expression for o in operands)), quantity=quantity)


@pytest.mark.parametrize("seed", range(4))
def test_random_expressions_have_pints_units(seed):
    random, model, leaves = np.random.default_rng(seed), Model(), []
    for unit in SI_UNITS:
        variable = model.variable(f"in {unit}", 3, guess=random.uniform(1, 2, 3), unit=unit)
        leaves.append(SimpleNamespace(expression=variable, quantity=REGISTRY.Quantity(variable.value, unit)))
    for _ in range(50):
        with np.errstate(all="ignore"):
            pair = random_pair(random, leaves, 4)
        expected = pair.quantity.to_base_units()
        powers = dict(expected.unit_items())
        if max(map(abs, powers.values()), default=0) > 12:  # no text may have such a power
            continue
        assert REGISTRY.Quantity(pair.expression.value, pair.expression.unit).m_as(expected.units) == approx(expected.m)
        other = "*".join(f"{OTHER_UNITS[name]}^{power:g}" for name, power in powers.items()) or "percent"
        text = f"{float(expected[0].m_as(other))!r} {other}"
        assert (pair.expression[0] <= text).right.value == approx(expected.m[0])
        with pytest.raises(InputError, match="wrong dimension"):
            operator.le(pair.expression, f"{text}*ft")


@pytest.mark.parametrize("seed", range(4))
def test_random_temperature_limits_mean_the_same_in_celsius(seed):
    """A formula that is worked in °C throughout must give the value that its text stands for."""
    random = np.random.default_rng(seed)
    T = Model().variable("T", 4, guess=random.uniform(280, 400, 4), unit="K")
    celsius = REGISTRY.Quantity(T.value, "K").m_as("degC")
    steps = [
        lambda a, b, c: (a + b) / 2,
        lambda a, b, c: a + abs(b - c),
        lambda a, b, c: np.maximum(a, b) - 0.3 * (b - c),
        lambda a, b, c: np.stack([a, b, c]).mean() + 5,
        lambda a, b, c: np.stack([a, b, c]) @ [0.5, 0.75, -0.25],
        lambda a, b, c: np.where(a <= b, b, c) - np.hypot(a - b, a - c),
    ]
    pairs = list(zip(T, celsius))
    for _ in range(25):
        step = steps[random.integers(len(steps))]
        chosen = [pairs[k] for k in random.integers(len(pairs), size=3)]
        pairs.append(tuple(step(*side) for side in zip(*chosen)))
        (new, new_number), (old, old_number) = pairs[-1], chosen[0]
        for expression, number in ((new, new_number), (abs(new - old), abs(new_number - old_number))):
            assert (expression <= f"{number:.12f} °C").right.value == approx(expression.value, abs=1e-9)


# Declarations


def pipe_with(variable, setting):
    class Pipe(Unit):
        inlet, outlet, setting = Inlet(), Outlet(state_of="inlet"), variable

        def equations(self):
            yield "flow", self.outlet.F == self.inlet.F

    fs = Flowsheet(Ideal(["argon"]))
    return fs.add(Pipe("U1", setting=setting), fs.feed("feed", [1], T=300, P=1e5))


@pytest.mark.parametrize(
    "variable, text, held, hint",
    [
        (Var("K", guess=20), "-250 °C", -250, "temperature difference"),
        (Var("Pa", guess=0), "1 barg", 1e5, "pressure difference"),
        (Var("kW"), "2 MW", 2e3, "not SI.*'W'"),
        (Var("°C", guess=20), "300 K", 26.85, "not SI.*'K'"),
    ],
)
def test_a_doubtful_declaration_warns(variable, text, held, hint):
    with pytest.warns(UserWarning, match=f"U1.setting.*{hint}"):
        assert pipe_with(variable, text).setting.value == approx(held)


def test_a_clear_declaration_does_not():
    assert pipe_with(Var("K", guess=20, difference=False), "-250 °C").setting.value == approx(23.15)
    assert pipe_with(Var("K", guess=20, difference=True), "9 °F").setting.value == approx(5)
    assert pipe_with(Var("$/h"), 3).setting.unit == "$/h"
    assert pipe_with(Var("W/(m2 K)"), "1 kW/m2/K").setting.value == approx(1e3)


def test_a_multiple_of_a_variable_that_is_not_si_stays_in_its_unit():
    with pytest.warns(UserWarning, match="not SI"):
        power = Model().variable("power", unit="kW")
    assert (2 * power <= "3 MW").right.value == approx(3e3)
