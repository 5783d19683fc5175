"""The flowsheet diagram: put units in layers, order each layer, set heights, route the streams, and draw."""

from .drawing import diagram

__all__ = ["diagram"]
