"""The two-stream heat exchanger."""

from .exchanger import HeatExchanger

__all__ = ["HeatExchanger"]
