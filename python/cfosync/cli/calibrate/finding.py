# SPDX-License-Identifier: GPL-3.0-or-later
"""What a search for one kind of signal gives."""

from dataclasses import dataclass, field

import numpy as np

WORST_PPM = 120  # the cheapest dongles reach about 100
OUTLIER_DEVIATIONS = 4  # Gaussian errors pass this once in 16,000
_GAUSSIAN_MEDIAN_SIZE = 0.6745  # in deviations


@dataclass(frozen=True)
class Measured:
    value: float
    std: float


@dataclass(frozen=True, eq=False)
class Curve:
    """Evidence for the plot."""

    x: np.ndarray
    y: np.ndarray
    title: str = ""


@dataclass(eq=False)
class Finding:
    signal: str
    description: str
    cfo_hz: Measured | None = None  # absent while the integer CFO is unknown
    clock_ppm: Measured | None = None
    doubts: list[str] = field(default_factory=list)
    track: Curve | None = None  # seconds, and each estimate's offset in Hz
    scores: Curve | None = None  # offsets in Hz, and the evidence for each
    needs_clock: bool = False  # to be trusted only if the clock agrees
    channel_hz: float | None = None  # the distance to a neighbour that would look the same


def pooled(values: np.ndarray, stds: np.ndarray) -> tuple[Measured, np.ndarray]:
    """The weighted mean, and which values are in it. Scatter beyond `stds` widens its error."""
    errors = (values - np.median(values)) / stds
    kept = np.abs(errors) <= OUTLIER_DEVIATIONS * max(robust_std(errors), 1)
    values, weights = values[kept], stds[kept] ** -2.0
    mean = np.average(values, weights=weights)
    excess = np.sum(weights * (values - mean) ** 2) / max(len(values) - 1, 1)
    return Measured(float(mean), float(np.sqrt(max(excess, 1) / weights.sum()))), kept


def robust_std(errors: np.ndarray) -> float:
    return float(np.median(np.abs(errors))) / _GAUSSIAN_MEDIAN_SIZE
