"""The reduced SQP of Locke, Edahl and Westerberg (1982): one loop, and parts that make a method of it.

It optimizes any `Problem`, and knows nothing of models or plants. It may use `numerics` and the rooms below that.
"""

from .driver import check_size, minimize
from .methods import Method, Replay, method_named
from .tuning import Tuning

__all__ = ["Method", "Replay", "Tuning", "check_size", "method_named", "minimize"]
