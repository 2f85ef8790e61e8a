"""The plot of `--plot`, and saving any figure whole."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..io.atomic import atomic_write, naming_errors
from .arguments import printable
from .signals import Signal
from .summary import Summary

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


def draw_tracks(figure: "Figure", results: Sequence[tuple[Signal, Summary]]) -> None:
    """The offset over time, above a panel of the signal's choice."""
    top, bottom = figure.subplots(2, height_ratios=(3, 2))
    lines, labels = [], []
    for signal, summary in results:
        rate = signal.source.rate
        for user, track in summary.tracks.items():
            errors = 2 * rate * track["cfo_std"] if track.count <= 500 else None
            lines.append(
                top.errorbar(track["offset"] / rate, track["cfo_hz"], errors, fmt=".", lw=0.6)
            )
            # A dollar sign would start a formula.
            name = printable(Path(signal.source.name).name).replace("$", r"\$")
            labels.append(name if user is None else f"{name}, user {user}")
        signal.draw_detail(bottom, summary)
    if lines:
        top.legend(lines[:12], labels[:12], fontsize="small")
    else:
        top.text(0.5, 0.5, "nothing found", ha="center", transform=top.transAxes)
    top.set(xlabel="time (s)", ylabel="offset (Hz)", title="Carrier frequency offset")
    top.ticklabel_format(axis="y", useOffset=False)
    for axes in (top, bottom):
        axes.grid(alpha=0.3)
