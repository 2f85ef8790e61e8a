# SPDX-License-Identifier: GPL-3.0-or-later
"""DVB-T (ETSI EN 300 744). Its continual pilots give the integer CFO from any slice."""

from dataclasses import replace

import numpy as np

from .finding import Measured, robust_std
from .prefixes import blind_clock
from .symbols import IntegerCfo, Mode, Symbols, two_best

# Those of the 2k mode, counted from the lowest carrier. The 8k mode repeats them four times.
_PILOTS = np.array([
    0, 48, 54, 87, 141, 156, 192, 201, 255, 279, 282, 333, 432, 450, 483, 525, 531, 618, 636, 714,
    759, 765, 780, 804, 873, 888, 918, 939, 942, 969, 984, 1050, 1101, 1107, 1110, 1137, 1140, 1146,
    1206, 1269, 1323, 1377, 1491, 1683,
])  # fmt: skip
_PATTERN = 1704  # carriers
_MOST_SAMPLES = 1 << 19  # of symbols to transform: a quarter of a second
_SURE_DEVIATIONS = 6  # of the best score: noise passes that in fewer than 1e-12 of searches
_SURE_RATIO = 1.7  # the pattern shares up to half of a narrow slice's pilots with a shifted copy
_SPUR_DEVIATIONS = 3  # off the line through the pilots
_MOST_DISPUTE = 0.06  # subcarriers, between pilots and prefixes: the worst bias seen is 0.013
_LEAST_PILOTS = 4  # fewer could be spurs


def _refined(
    symbols: Symbols, whole: IntegerCfo, pilots: np.ndarray, steady: np.ndarray
) -> IntegerCfo:
    """With the fraction and the clock, from a line through the pilots' turns.

    The pilots never change, so in a narrow slice they bias a short prefix.
    """
    radians = 2 * np.pi * (1 + symbols.cp_len / symbols.fft_len)  # for each subcarrier of offset
    rough, seen = symbols.fraction.value, steady != 0
    expected = whole.best + rough - symbols.centre_carrier
    rest = np.angle(steady[seen] * np.exp(-1j * radians * expected)) / radians
    weights = np.abs(steady[seen]) ** 2
    line = np.polyfit(pilots[seen], rest, 1, w=weights)
    errors = (rest - np.polyval(line, pilots[seen])) * weights
    # A spur on one pilot must not count.
    weights = weights / np.maximum(np.abs(errors) / (_SPUR_DEVIATIONS * robust_std(errors)), 1) ** 2
    line, covariance = np.polyfit(pilots[seen], rest, 1, w=weights, cov=True)
    if abs(np.median(rest)) > _MOST_DISPUTE:
        return replace(whole, sure=False)
    # For Student's distribution, with so few pilots.
    stds = np.sqrt(np.diag(covariance)) * (1 + 3 / (len(rest) - 2))
    fraction = Measured(float(rough + line[1]), float(stds[1]))
    return replace(whole, fraction=fraction, clock_ppm=Measured(1e6 * line[0], 1e6 * stds[0]))


def _integer_cfo(symbols: Symbols) -> IntegerCfo:
    repeats = symbols.mode.fft_len // 2048
    pilots = np.append(_PILOTS + _PATTERN * np.arange(repeats)[:, None], _PATTERN * repeats)
    pilots -= _PATTERN * repeats // 2
    turns = symbols.turns(_MOST_SAMPLES // symbols.fft_len)
    # A pilot turns alike from each symbol to the next, and data do not. Chance gives a size of 1.
    chance = np.sqrt(np.sum(np.abs(turns) ** 2, axis=0)) + np.finfo(np.float32).tiny
    steady = symbols.at(turns.sum(axis=0) / chance, pilots)
    seen = np.count_nonzero(steady, axis=1)
    scores = np.abs(steady.sum(axis=1)) / np.sqrt(np.maximum(seen, _LEAST_PILOTS))
    best, second = two_best(scores)
    sizes = np.abs(steady[scores.argmax()])
    sharing = sizes.sum() ** 2 > (_LEAST_PILOTS - 0.5) * np.sum(sizes**2)
    sure = best > max(_SURE_DEVIATIONS, _SURE_RATIO * second) and bool(sharing)
    whole = IntegerCfo(symbols.shifts, scores, "the continual pilots", sure)
    return _refined(symbols, whole, pilots, steady[scores.argmax()]) if sure else whole


def _mode(megahertz: int, fft_len: int, guard: int) -> Mode:
    name = f"DVB-T {megahertz} MHz, {fft_len // 1024}k, guard 1/{guard}"
    spacing, cp_len = megahertz * 8e6 / 7 / fft_len, fft_len // guard
    window = 32 * 8192 // fft_len  # about 35 ms
    row = spacing, fft_len, cp_len, fft_len + cp_len, window
    return Mode("dvbt", name, *row, _integer_cfo, blind_clock)


MODES = tuple(
    _mode(megahertz, fft_len, guard)
    for megahertz in (8, 7, 6)
    for fft_len in (8192, 2048)
    for guard in (4, 8, 16, 32)
)
