# SPDX-License-Identifier: GPL-3.0-or-later
"""The verdict, for people and as JSON."""

import math
from typing import Any

from ..ppm_advice import advice_lines
from .finding import Measured
from .stretch import Stretch
from .verdict import Verdict

_FORMAT_VERSION = 1
_MOST_DECIMALS = 5
_ADVISABLE_CLOCK_STD = 1  # ppm
_DISAGREEMENT = (
    "Carrier and clock disagree, so one crystal does not explain both.",
    "Beyond the clock's error, the carrier is {:+.0f} Hz off.",
    "A converter before the radio does that. So do a wrong --freq and a coarse synthesiser.",
    "The clock's figure is the radio's own. The carrier's holds at this frequency only.",
)


def _beyond_clock_hz(verdict: Verdict) -> float:
    assert verdict.ppm and verdict.clock_ppm
    return 1e-6 * (verdict.ppm.value - verdict.clock_ppm.value) * verdict.nominal_hz


def _explanation(verdict: Verdict) -> list[str]:
    if not (verdict.disagree and verdict.trusted):
        return []
    return [line.format(_beyond_clock_hz(verdict)) for line in _DISAGREEMENT]


def _advice(verdict: Verdict) -> dict[str, str]:
    """For the radio's own crystal."""
    crystal = verdict.clock_ppm if verdict.disagree else verdict.ppm
    if not (verdict.trusted and crystal) or crystal.std > _ADVISABLE_CLOCK_STD:
        return {}
    return advice_lines(crystal.value)


def as_object(verdict: Verdict, stretch: Stretch) -> dict[str, Any]:
    finding = verdict.finding
    cfo_hz = finding and finding.cfo_hz
    return {
        "format_version": _FORMAT_VERSION,
        "signal": finding.signal if finding and cfo_hz else None,
        "description": finding.description if finding and cfo_hz else None,
        "nominal_hz": verdict.nominal_hz,
        "seconds": stretch.seconds,
        "cfo_hz": cfo_hz and cfo_hz.value,
        "ppm": verdict.ppm and verdict.ppm.value,
        "ppm_std": verdict.ppm and verdict.ppm.std,
        "clock_ppm": verdict.clock_ppm and verdict.clock_ppm.value,
        "clock_ppm_std": verdict.clock_ppm and verdict.clock_ppm.std,
        "clock_agrees": verdict.clock_ppm and not verdict.disagree,
        "trusted": verdict.trusted,
        "reason": "; ".join(verdict.doubts) or None,
    }


def _decimals(std: float) -> int:
    """Enough for two digits of the error."""
    return min(max(1 - math.floor(math.log10(std or 1)), 0), _MOST_DECIMALS)


def with_error(measured: Measured, unit: str) -> str:
    digits = _decimals(measured.std)
    return f"{measured.value:+.{digits}f} {unit} +- {measured.std:.{digits}f}"


def as_lines(verdict: Verdict, stretch: Stretch) -> list[str]:
    finding, rows = verdict.finding, []
    place = f"{verdict.nominal_hz / 1e6:.9g} MHz, from {stretch.seconds:.3g} s"
    if finding and finding.cfo_hz and verdict.ppm:
        rows.append(("signal", f"{finding.description}, at {place}"))
        hertz = f"{finding.cfo_hz.value:+.{_decimals(finding.cfo_hz.std)}f} Hz"
        rows.append(("carrier", f"{with_error(verdict.ppm, 'ppm')} ({hertz})"))
        clock = verdict.clock_ppm
        rows.append(("clock", with_error(clock, "ppm") if clock else "not measured"))
    else:
        rows.append(("signal", f"none that can be measured at {place}"))
    rows += [(name, str(count)) for name, count in stretch.mishaps.items()]
    rows += [("trusted", f"NO: {doubt}") for doubt in verdict.doubts] or [("trusted", "yes")]
    rows += [("" if n else "note", line) for n, line in enumerate(_explanation(verdict))]
    rows += _advice(verdict).items()
    width = max(len(label) for label, _ in rows)
    return [f"{label:{width}}  {text}" for label, text in rows]
