# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells gaps between the captures of a file from the rounding of their times."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from .recording import Capture

_MILLISECOND, _MICROSECOND, NANOSECOND = (Fraction(1, 10**digits) for digits in (3, 6, 9))


def without_rounding(
    captures: Sequence[Capture], rate: float, step: Fraction | None = None
) -> list[Capture]:
    """Times go on by the count of samples, unless they differ by more than rounding explains.

    `step` is the worth of their last digit, if they were written as text.
    """
    times = [capture.time for capture in captures if capture.time is not None]
    resolution = _resolution(times, step or _apparent_step(times))
    settled, counted = [], None
    for capture in captures:
        if capture.index is not None:  # it tells of gaps by itself
            counted = None
        elif capture.time is not None:
            if counted is None or abs(capture.time - counted) >= resolution:
                counted = capture.time
            capture = replace(capture, time=counted)
        settled.append(capture)
        if counted is not None:
            counted += capture.samples / Fraction(rate)
    return settled


def _apparent_step(times: Sequence[Fraction]) -> Fraction:
    """Never whole seconds: a radio that is told when to start gives those exactly."""
    for step in _MILLISECOND, _MICROSECOND:
        if all(abs(time - round(time / step) * step) < _float_error(time) for time in times):
            return step
    return NANOSECOND


def _float_error(time: Fraction) -> float:
    """How far storing it has moved a time, either as one float or as seconds and a fraction."""
    return math.ulp(time if float(time) == time else 1.0)


def _resolution(times: Sequence[Fraction], step: Fraction) -> Fraction:
    """Digits finer than a float's mean nothing if every time has been a float."""
    if step > _MICROSECOND or any(abs(Fraction(float(time)) - time) > step for time in times):
        return step
    return step + Fraction(math.ulp(max(times, default=0)))
