"""Equations, with no chemistry: models, exact derivatives, structural analysis, Newton and the reduced SQP."""

from .analysis import Structure
from .constraints import Constraint
from .errors import ConvergenceError, InfeasibleError, InputError, PivotflowError, SpecificationError
from .expressions import Expression
from .model import Model
from .result import Result
from .scipy_method import reduced_sqp
from .sqp.methods import Replay
from .variables import Variable

__all__ = [
    "Constraint",
    "ConvergenceError",
    "Expression",
    "InfeasibleError",
    "InputError",
    "Model",
    "PivotflowError",
    "Replay",
    "Result",
    "SpecificationError",
    "Structure",
    "Variable",
    "reduced_sqp",
]
