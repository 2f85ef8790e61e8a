"""The kinds of signal that `estimate` and `correct` know."""

from .base import Signal
from .bursts import SchmidlCox, Wifi
from .tone import Tone

SIGNALS: tuple[type[Signal], ...] = (Wifi, SchmidlCox, Tone)

__all__ = ["SIGNALS", "Signal"]
