# SPDX-License-Identifier: GPL-3.0-or-later
"""The 802.11 training symbols, at unit power."""

import numpy as np

_LONG = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"
_SHORT = "+-+--+0--++++"


def _samples(signs: str, bins: np.ndarray) -> np.ndarray:
    carriers = np.zeros(64)
    carriers[bins] = ["-0+".index(sign) - 1 for sign in signs]
    return np.fft.ifft(carriers) * 64 / np.linalg.norm(carriers)


def short_symbol() -> np.ndarray:
    return _samples(_SHORT, np.arange(-24, 25, 4))[:16] * np.exp(1j * np.pi / 4)


def long_symbol() -> np.ndarray:
    return _samples(_LONG, np.arange(-26, 27))
