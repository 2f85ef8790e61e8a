"""Saves a figure whole."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..io.atomic import atomic_write, naming_errors

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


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
