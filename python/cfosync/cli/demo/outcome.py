# SPDX-License-Identifier: GPL-3.0-or-later
"""What a demo scene hands back, and the drawing that scenes share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

_MOST_POINTS = 1500  # more only fill the gaps between the clusters


@dataclass(frozen=True)
class Outcome:
    title: str
    story: str
    rows: list[tuple[str, float, float]]  # label, true and estimated offset in hertz
    captions: tuple[str, str] = ("received", "corrected")


def draw_constellation(axes: Any, symbols: np.ndarray) -> None:
    points = np.random.default_rng(0).permutation(symbols.ravel())[:_MOST_POINTS]
    axes.plot(points.real, points.imag, ".", markersize=2, markeredgewidth=0)
    axes.set(xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), xticks=[], yticks=[], box_aspect=1)
