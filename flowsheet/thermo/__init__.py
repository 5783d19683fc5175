"""Mixtures: the property packages, their phase equilibrium as equations, and the same as a numerical flash.

It knows no streams or units. It may use `components` and the solver.
"""
