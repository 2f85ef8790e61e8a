# SPDX-License-Identifier: GPL-3.0-or-later
"""What a figure is, and what comes of running it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Key = tuple[str, str, float]  # panel, curve, x
Samples = dict[Key, Any]  # independent values, whose mean is plotted
Table = dict[Key, "Point"]


@dataclass(frozen=True)
class Point:
    value: float
    low: float  # of the 95% confidence interval
    high: float
    count: int


@dataclass(frozen=True)
class Panel:
    x_label: str
    y_label: str
    scale: str = "log"  # or "linear", "db" of the mean, or its "rms" on a log axis


@dataclass(frozen=True)
class Figure:
    """`trial(rng, setting, quick)` runs once for each setting and batch."""

    name: str
    title: str
    panels: dict[str, Panel]
    trial: Callable[[np.random.Generator, Any, bool], Samples]
    settings: Sequence[Any]
    batches: tuple[int, int]  # quick, full
    verdict: Callable[[Table], str]
    left_out: str = ""
    # Run once each, with the setting ("train", one of these), and only if training is asked for.
    trained: Sequence[Any] = field(default=())
    draw: Callable[[Any, Table], None] | None = None


def curve(table: Table, panel: str, name: str) -> tuple[np.ndarray, np.ndarray]:
    points = sorted(
        (x, p.value) for (at, label, x), p in table.items() if (at, label) == (panel, name)
    )
    return np.array([x for x, _ in points]), np.array([value for _, value in points])


def crossing(table: Table, panel: str, name: str, level: float) -> float:
    """Where a falling curve passes `level`, on a log scale; NaN if it does not."""
    x, y = curve(table, panel, name)
    falling = np.minimum.accumulate(np.log(np.maximum(y, level / 100)))
    return float(np.interp(-np.log(level), -falling, x, left=np.nan, right=np.nan))
