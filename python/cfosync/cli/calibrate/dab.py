# SPDX-License-Identifier: GPL-3.0-or-later
"""DAB and DAB+ (ETSI EN 300 401)."""

import numpy as np

from .finding import WORST_PPM, Measured
from .gaps import from_gaps
from .symbols import IntegerCfo, Mode, Symbols

_RATE = 2.048e6
_USED_SHARE = 3 / 4  # of the FFT's bins
_MOST_SAMPLES = 1 << 20  # of symbols to transform: half a second
_CLOCK_SAMPLES = 1 << 19  # give it to a tenth of a ppm
_CLOCK_PARTS = 8  # their scatter gives the clock's error
_CLOCK_STEP_PPM = 4  # the peak is a hundred times as wide
_LEAST_CLOCK_EVIDENCE = 20  # the peak's power over that of chance


def _integer_cfo(symbols: Symbols) -> IntegerCfo:
    spectra = symbols.spectra(symbols.starts(_MOST_SAMPLES // symbols.fft_len))
    return from_gaps(symbols, spectra, round(_USED_SHARE * symbols.mode.fft_len / 2))


def _clock_ppm(symbols: Symbols) -> Measured | None:
    """From the carriers' turn between symbols, whose fourth power is free of the data.

    The null symbol is longer than the others, so the prefixes alone do not keep time.
    """
    turns = symbols.turns(_CLOCK_SAMPLES // symbols.fft_len)
    if len(turns) < _CLOCK_PARTS:
        return None
    size = np.abs(turns) + np.finfo(np.float32).tiny
    # A spur counts no more than a carrier.
    fourth = np.square(np.square(turns / size)) * np.minimum(size, size.mean())
    parts = np.array([part.sum(axis=0) for part in np.array_split(fourth, _CLOCK_PARTS)])
    bins = np.arange(symbols.fft_len) - symbols.fft_len / 2
    radians_per_ppm = 4 * 2e-6 * np.pi * bins * (1 + symbols.cp_len / symbols.fft_len)
    trials = np.arange(-2 * WORST_PPM, 2 * WORST_PPM, _CLOCK_STEP_PPM)
    power = np.abs(np.exp(-1j * np.outer(trials, radians_per_ppm)) @ parts.sum(axis=0)) ** 2
    if not power.max() > _LEAST_CLOCK_EVIDENCE * np.sum(np.abs(fourth) ** 2):
        return None
    nearest = trials[power.argmax()]
    parts = parts * np.exp(-1j * nearest * radians_per_ppm)
    parts *= np.exp(-1j * np.angle(parts.sum(axis=1, keepdims=True)))
    weights = parts.real.mean(axis=0)
    lever = radians_per_ppm - weights @ radians_per_ppm / weights.sum()
    each = nearest + parts.imag @ lever / (weights @ lever**2)
    # Student's correction, for a deviation from so few parts.
    return Measured(float(each.mean()), float(each.std(ddof=3) / np.sqrt(_CLOCK_PARTS)))


def _mode(name: str, fft_len: int, cp_len: int, null_len: int, symbols: int) -> Mode:
    period = (null_len + symbols * (fft_len + cp_len)) / (symbols + 1)
    window = 32 * 2048 // fft_len  # 40 ms
    row = _RATE / fft_len, fft_len, cp_len, period, window
    return Mode("dab", f"DAB mode {name}", *row, _integer_cfo, _clock_ppm)


MODES = (
    _mode("I", 2048, 504, 2656, 76),
    _mode("II", 512, 126, 664, 76),
    _mode("IV", 1024, 252, 1328, 76),
    _mode("III", 256, 63, 345, 153),
)
