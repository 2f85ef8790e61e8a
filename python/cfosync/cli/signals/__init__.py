"""The kinds of signal that `estimate` and `correct` know."""

from .base import Signal
from .bursts import SchmidlCox, Wifi

SIGNALS: tuple[type[Signal], ...] = (Wifi, SchmidlCox)

__all__ = ["SIGNALS", "Signal"]
