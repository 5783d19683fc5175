"""The rigorous column: its interface in `column`, its equations in `mesh`, and its starting point in `start`."""

from .column import Column

__all__ = ["Column"]
