# SPDX-License-Identifier: GPL-3.0-or-later
"""Rates and frequencies as people type them."""

import math
import re

_PREFIXES = {"": 0, "k": 3, "K": 3, "M": 6, "G": 9, "g": 9}
_QUANTITY = re.compile(
    r"(?P<number>[+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[eE](?P<power>[+-]?\d{1,3}))?\s*"
    r"(?P<prefix>[kKMGg]?)(?i:hz|sps|s/s|sa/s)?",
    re.ASCII,
)


def parse_hertz(text: str) -> float:
    """`20e6`, `20M`, `20 MHz` or `20 MS/s`. A small m is refused: it means milli."""
    plain = " ".join(text.replace("\N{MINUS SIGN}", "-").split())
    match = _QUANTITY.fullmatch(plain)
    if match:
        value = float(f"{match['number']}e{int(match['power'] or 0) + _PREFIXES[match['prefix']]}")
        if math.isfinite(value):
            return value
    raise ValueError(f"{text!r:.40} is not a frequency: write it like 20e6, 20M or '20 MHz'")
