"""The reduced SQP of Locke, Edahl and Westerberg (1982): one loop, and parts that make a method of it."""

from .driver import check_size, minimize
from .methods import Method, Replay, method_named

__all__ = ["Method", "Replay", "check_size", "method_named", "minimize"]
