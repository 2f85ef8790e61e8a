"""What a demo scene hands back, and the drawing that scenes share."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Outcome:
    story: str
    rows: list[tuple[str, float, float]]  # label, true and estimated offset in hertz


def draw_constellation(axes: Any, symbols: np.ndarray) -> None:
    axes.plot(symbols.real.ravel(), symbols.imag.ravel(), ".", markersize=1.5, alpha=0.6)
    axes.set(xlim=(-1.7, 1.7), ylim=(-1.7, 1.7), xlabel="I", ylabel="Q", box_aspect=1)
