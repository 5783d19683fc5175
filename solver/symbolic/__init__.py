"""What users write equations with: variables, expressions, constraints, and quantities with units.

Nothing is compiled or solved here. It may use only the errors.
"""

from . import array_functions as array_functions  # importing it teaches NumPy's functions to expressions
