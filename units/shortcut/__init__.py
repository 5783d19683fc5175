"""The shortcut design of a distillation column, and the published methods behind it."""

from .shortcut import ShortcutColumn

__all__ = ["ShortcutColumn"]
