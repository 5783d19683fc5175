"""Each rung of `check_unit` fails for a unit that is broken in that way, and for no earlier reason."""

import numpy as np
import pytest

from pivotflow.flowsheet import BalanceOnly, Inlet, Outlet, Unit, Var
from pivotflow.flowsheet.testing import UnitCheckError, check_unit
from pivotflow.solver import InputError
from pivotflow.solver.symbolic.primitives import Primitive

PROPERTIES, INLET = BalanceOnly(["A", "B"]), {"flows": [1, 2], "T": 300, "P": 1e5}
# Slightly wrong derivatives, with which Newton's method still converges.
BAD_SLOPE = Primitive("square with a bad slope", np.square, lambda r, a: (2.01 * a,))
DOUBLE = Primitive("double with a bad slope", lambda a: 2 * a, lambda r, a: (2.1,))
BAD_CURVATURE = Primitive("square with a bad curvature", np.square, lambda r, a: (DOUBLE(a),))


class Warmer(Unit):
    """Raises the temperature by the square of a setting."""

    inlet = Inlet()
    outlet = Outlet(flows_of="inlet")
    setting = Var("", 1.0)
    duty = Var("W", 0.0)
    square = staticmethod(np.square)

    def heat(self):
        return self.inlet.F * (self.outlet.h - self.inlet.h)

    def equations(self):
        yield "temperature", self.outlet.T == self.inlet.T + self.square(self.setting)
        yield "energy balance", self.duty == self.heat()
        yield "pressure", self.outlet.P == self.inlet.P


def broken(**changes):
    return type("Broken", (Warmer,), changes)("W", setting=3)


def test_a_sound_unit_passes_and_is_left_unattached():
    unit = Warmer("W", setting=3)
    solved = check_unit(unit, PROPERTIES, INLET, expected={"duty": "2.7 kW", "outlet.flows": [1, 2]})
    assert solved.outlet.T.value == pytest.approx(309) and "not added" in repr(unit)


@pytest.mark.parametrize(
    "unit, options, rung, why",
    [
        (Warmer("W"), {}, "degrees of freedom", "W"),
        (broken(equations=lambda self: list(Warmer.equations(self))[:2]), {}, "degrees of freedom", "Add 1 equation"),
        (broken(square=staticmethod(lambda a: np.log(-a))), {}, "cold solve", "temperature"),
        (broken(), {"expected": {"duty": 2701}}, "reference values", "duty is 2700"),
        (broken(heat=lambda self: 1.01 * Warmer.heat(self)), {}, "conservation", "energy balance is off"),
        (broken(square=BAD_SLOPE), {}, "first derivatives", "W: temperature"),
        (broken(square=BAD_CURVATURE), {}, "second derivatives", "W: temperature"),
        (broken(heat=lambda self: Warmer.heat(self) * self.inlet.F / self.outlet.F), {}, "zero flow", "energy balance"),
        (Warmer("W", setting=-3), {}, "swapped specifications", "comes out as 3, not -3"),
        (broken(square=staticmethod(lambda a: 0 * a + 9)), {}, "swapped specifications", "No result responds"),
    ],
)
def test_each_rung_can_fail(unit, options, rung, why):
    with pytest.raises(UnitCheckError, match=f"(?s)fails the rung '{rung}'.*{why}") as caught:
        check_unit(unit, PROPERTIES, INLET, **options)
    assert caught.value.rung == rung and isinstance(caught.value, AssertionError)


def test_swaps_can_be_named_or_skipped():
    check_unit(Warmer("W", setting=3), PROPERTIES, INLET, swaps={"setting": "outlet.H"})
    check_unit(Warmer("W", setting=-3), PROPERTIES, INLET, swaps={"setting": None})


def test_mistakes_in_the_call_are_not_failures_of_the_unit():
    for options in ({"swaps": {"duty": "setting"}}, {"expected": {"dutty": 1}}):
        with pytest.raises(InputError):
            check_unit(Warmer("W", setting=3), PROPERTIES, INLET, **options)
    with pytest.raises(InputError, match="takes a unit"):
        check_unit(Warmer, PROPERTIES, INLET)
