"""The small problem of Locke, Edahl and Westerberg (1982), with the iterates of their Table 2.

minimize Φ subject to ab + bc = 1, Φ = a² + b² - c and 0 <= a, b, c <= 1
"""

import numpy as np

from pivotflow.solver import Model, Replay, Variable


def build() -> tuple[Model, Variable]:
    model = Model()
    a, b, c = (model.variable(name, guess=guess, lower=0, upper=1) for name, guess in zip("abc", (0, 1, 1)))
    phi = model.variable("phi", guess=0)
    model.require(a * b + b * c == 1)
    model.require(phi == a**2 + b**2 - c)
    return model, phi


def main() -> None:
    model, phi = build()
    a, b, c = (model[name] for name in "abc")
    rows = []

    def observe() -> None:
        errors = [(a * b + b * c - 1).value, (phi - a**2 - b**2 + c).value]
        rows.append(
            f"{len(rows) + 1:9} {a.value:9.6f} {b.value:9.6f} {np.hypot(*errors) / 2**0.5:9.2e} {phi.value:10.6f}"
        )

    # The report's first step length, 0.25, does not follow from its own rule, so it is prescribed.
    result = model.minimize(phi, method=Replay([0.25], observe), decisions=[b, c])
    print("iteration         a         b  RMS of g        phi", *rows, "", result, sep="\n")


if __name__ == "__main__":
    main()
