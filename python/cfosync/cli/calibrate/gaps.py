# SPDX-License-Identifier: GPL-3.0-or-later
"""The integer CFO from a block of carriers that is empty at its centre and beyond both ends."""

import numpy as np

from .symbols import IntegerCfo, Symbols, two_best

_SURE_DEVIATIONS = 6  # between the best and the next; noise alone gives about 2
_SURE_RATIO = 2  # a notch in the radio or the channel can imitate one gap, but not so deeply


def from_gaps(symbols: Symbols, spectra: np.ndarray, last_carrier: int) -> IntegerCfo:
    level = np.log(np.mean(np.abs(spectra) ** 2, axis=0) + np.finfo(np.float32).tiny)
    edge = last_carrier + np.arange(-1, 3)
    steps = []
    for used, empty in ([-1, 1], [0]), (edge[:2], edge[2:]), (-edge[:2], -edge[2:]):
        # The least against the most, so that neither a spur nor a slope makes a step.
        step = symbols.at(level, np.array(used), np.nan).min(axis=1)
        step -= symbols.at(level, np.array(empty), np.nan).max(axis=1)
        steps.append(np.fmax(step, 0))
    scores = np.sum(steps, axis=0)
    best, second = two_best(scores)
    margin = _SURE_DEVIATIONS / np.sqrt(len(spectra))
    sure = bool(best - second > margin) and best > _SURE_RATIO * second
    # Many radios cut a notch at their own DC.
    centre = symbols.shifts[scores.argmax()] + symbols.fraction.value - symbols.centre_carrier
    at_dc = abs(centre - symbols.slice.dc_freq / symbols.spacing) < 1
    alone = best - steps[0][scores.argmax()] < margin
    return IntegerCfo(
        symbols.shifts, scores, "the empty carriers", sure, needs_clock=at_dc and alone
    )
