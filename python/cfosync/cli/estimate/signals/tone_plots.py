# SPDX-License-Identifier: GPL-3.0-or-later
"""A tone's surroundings in `--plot`: a spectrum, or a spectrogram if the tone moves."""

from typing import Any

import numpy as np

from ...picture import legend_below
from .tone_blocks import SpectrumTap

_MOVING_BINS = 6  # the width of the taper's main lobe: a tone that moves less looks steady
_MARGIN_BINS = 20  # of the spectrogram, either side of the tone's path
_FLOOR = 1e-14  # of the peak's power: the precision of 32-bit samples
_SHOWN_DB = 60  # below the peak: about where the taper's side lobes lie
_COLOURS = {"tone": "C2", "image": "C3"}


def _decibels(power: np.ndarray) -> np.ndarray:
    """From the peak, with DC in the middle."""
    level = 10 * np.log10(np.maximum(power / (power.max() or 1), _FLOOR))
    return np.fft.fftshift(level, axes=-1)


def _frequencies(tap: SpectrumTap, rate: float) -> np.ndarray:
    return np.fft.fftshift(np.fft.fftfreq(len(tap.power), 1 / rate))


def _wrapped(hertz: Any, rate: float) -> Any:
    return (hertz + rate / 2) % rate - rate / 2


def moves(hertz: np.ndarray, tap: SpectrumTap, rate: float) -> bool:
    """By the quantiles, so that a few stray estimates do not count."""
    if len(hertz) < 2 or len(tap.spectrogram) < 2:
        return False
    return bool(np.ptp(np.quantile(hertz, (0.05, 0.95))) > _MOVING_BINS * rate / len(tap.power))


def draw_spectrum(axes: Any, tap: SpectrumTap, rate: float, marks: dict[str, float]) -> None:
    axes.plot(_frequencies(tap, rate), _decibels(tap.power), lw=0.7)
    for name, hertz in marks.items():
        place = _wrapped(hertz, rate)
        axes.axvline(place, color=_COLOURS[name], lw=3, alpha=0.35, label=f"{name}, {place:.1f} Hz")
    if marks:
        legend_below(axes, columns=4)
    axes.set(xlabel="frequency from the centre (Hz)", ylabel="power (dB)")


def draw_spectrogram(axes: Any, tap: SpectrumTap, rate: float, path: np.ndarray) -> None:
    """The band around `path`, the tone's frequencies in hertz."""
    hertz, path, width = _frequencies(tap, rate), _wrapped(path, rate), rate / len(tap.power)
    margin = _MARGIN_BINS * width
    shown = (path.min() - margin <= hertz) & (hertz <= path.max() + margin)
    level = _decibels(tap.spectrogram)[:, shown]
    level -= level.max()
    low, high = hertz[shown][0] - width / 2, hertz[shown][-1] + width / 2
    image = axes.imshow(
        level.T,
        origin="lower",
        aspect="auto",
        extent=(0, len(level) * tap.stretch / rate, low, high),
        vmin=max(np.median(level), -_SHOWN_DB),
    )
    axes.figure.colorbar(image, ax=axes, label="power (dB)", pad=0.01)
    axes.set(xlabel="time (s)", ylabel="from the centre (Hz)")
