# SPDX-License-Identifier: GPL-3.0-or-later
"""The evidence behind a verdict."""

from typing import Any

import numpy as np

from ..picture import legend_below
from .report import with_error
from .stretch import Stretch
from .verdict import Verdict

_BINS, _MOST_WINDOWS = 1024, 500


def _draw_spectrum(axes: Any, stretch: Stretch) -> None:
    bins = min(_BINS, len(stretch.samples))
    count = min(len(stretch.samples) // bins, _MOST_WINDOWS)
    windows = stretch.samples[: count * bins].reshape(count, bins) * np.hanning(bins)
    power = np.fft.fftshift(np.mean(np.abs(np.fft.fft(windows)) ** 2, axis=0)) + 1e-30
    freqs = np.fft.fftshift(np.fft.fftfreq(bins, 1 / stretch.rate)) - stretch.signal_freq
    axes.plot(freqs / 1e3, 10 * np.log10(power / np.median(power)), lw=0.8)
    axes.set(title="Spectrum", xlabel="from the nominal frequency (kHz)", ylabel="power (dB)")


def draw_evidence(figure: Any, verdict: Verdict, stretch: Stretch) -> None:
    panels = figure.subplot_mosaic([["spectrum", "scores"], ["track", "track"]])
    scores, track, finding = panels["scores"], panels["track"], verdict.finding
    _draw_spectrum(panels["spectrum"], stretch)
    to_ppm = 1e6 / verdict.nominal_hz
    if finding and finding.scores:
        scores.plot(finding.scores.x * to_ppm, finding.scores.y, ".-", lw=0.6, ms=3)
        scores.set(title=f"Evidence of {finding.scores.title}", xlabel="offset (ppm)")
        scores.set(ylabel="score")
        if clock := verdict.clock_ppm:
            label = f"clock: {with_error(clock, 'ppm')}"
            scores.axvline(clock.value, color="C2", ls="--", lw=1, label=label)
            legend_below(scores)
    if finding and finding.track and (ppm := verdict.ppm):
        track.plot(finding.track.x, finding.track.y * to_ppm, ".", label="each estimate")
        track.axhline(ppm.value, color="C1", label=f"carrier: {with_error(ppm, 'ppm')}")
        track.axhspan(ppm.value - 2 * ppm.std, ppm.value + 2 * ppm.std, color="C1", alpha=0.2)
        track.set(title="The carrier's error", xlabel="time (s)", ylabel="offset (ppm)")
        track.ticklabel_format(axis="y", useOffset=False)
        legend_below(track)
    for axes in panels.values():
        if axes.has_data():
            axes.grid(alpha=0.3)
        else:
            axes.set_axis_off()
    found = finding.description if finding and verdict.ppm else "Nothing measured"
    trust = "trusted" if verdict.trusted else "NOT trusted"
    figure.suptitle(f"{found}, at {verdict.nominal_hz / 1e6:.9g} MHz: {trust}")
