# SPDX-License-Identifier: GPL-3.0-or-later
"""Saves a figure whole."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..io.atomic import atomic_write, naming_errors

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_AXIS_LABEL_POINTS = 30  # the height of the tick labels and the axis label


def legend_below(axes: Any, *entries: Any, columns: int = 2) -> None:
    """Under the axis label, where it covers no data."""
    from matplotlib.transforms import offset_copy

    anchor = offset_copy(axes.transAxes, axes.figure, y=-_AXIS_LABEL_POINTS, units="points")
    axes.legend(
        *entries,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=anchor,
        ncol=columns,
        fontsize="small",
        frameon=False,
    )


@contextlib.contextmanager
def saved_figure(path: Path) -> Iterator["Figure"]:
    """A figure that is saved when the block ends. A bad path fails before the work starts."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise ValueError(f"{path}: a picture's name must end in .png, .svg, .pdf or .jpg")
    from matplotlib.figure import Figure  # slow to import

    with atomic_write(path) as file:
        figure = Figure(figsize=(9, 6), layout="constrained")
        yield figure
        with naming_errors(path):
            figure.savefig(file, format=kind, dpi=100)
            file.flush()
