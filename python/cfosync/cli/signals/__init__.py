"""The kinds of signal that `estimate` and `correct` know."""

from .array import OneBit
from .base import Signal
from .bursts import SchmidlCox, Wifi
from .continuous import Blind
from .tone import Tone
from .uplink import MuMimo

SIGNALS: tuple[type[Signal], ...] = (Wifi, SchmidlCox, Tone, Blind, MuMimo, OneBit)

__all__ = ["SIGNALS", "Signal"]
