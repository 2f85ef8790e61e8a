# SPDX-License-Identifier: GPL-3.0-or-later
"""The plot of `--plot`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..arguments import printable
from ..picture import legend_below
from .signals import Signal
from .summary import Summary

_MOST_LABELS = 12  # more would squeeze the panels


def draw_tracks(figure: Any, results: Sequence[tuple[Signal, Summary]]) -> None:
    """The offset over time, above a panel of the signal's choice."""
    top, bottom = figure.subplots(2)
    lines, labels, limits, left_out = [], [], [], 0
    for signal, summary in results:
        rate, drawn = signal.rate, []
        for user, whole in summary.tracks.items():
            kept = signal.kept(whole)
            drawn.append(track := whole.select(kept))
            left_out += len(kept) - track.count
            errors = 2 * rate * track["cfo_std"] if track.count <= 500 else None
            # One vague estimate's error bar must not set the scale.
            margin = 3 * rate * np.quantile(track["cfo_std"], 0.2) + 0.05 * np.ptp(track["cfo_hz"])
            limits += [track["cfo_hz"].min() - margin, track["cfo_hz"].max() + margin]
            lines.append(
                top.errorbar(
                    track["offset"] / rate, track["cfo_hz"], errors, fmt=".", ecolor="0.8", lw=0.6
                )
            )
            # A dollar sign would start a formula.
            name = printable(Path(signal.source.name).name).replace("$", r"\$")
            labels.append(name if user is None else f"{name}, user {user}")
        signal.draw_detail(bottom, drawn, alone=len(results) == 1)
    if lines:
        top.set_ylim(top.yaxis.get_major_locator().nonsingular(min(limits), max(limits)))
        legend_below(top, lines[:_MOST_LABELS], labels[:_MOST_LABELS])
    else:
        top.text(0.5, 0.5, "nothing found", ha="center", transform=top.transAxes)
    title = "Carrier frequency offset" + f", without {left_out} other estimates" * (left_out > 0)
    top.set(xlabel="time (s)", ylabel="offset (Hz)", title=title)
    top.ticklabel_format(axis="y", useOffset=False)
    for axes in (top, bottom):
        axes.grid(alpha=0.3)
