# SPDX-License-Identifier: GPL-3.0-or-later
"""A bare carrier. Only the user can tell it from a spur, but much else shows that it is none."""

from collections.abc import Iterator

import numpy as np

from ... import tone
from .finding import WORST_PPM, Curve, Finding, Measured, pooled
from .stretch import Stretch

_WIDTH_PPM = 5 * WORST_PPM  # the range, and as far again for the sidebands of what is no carrier
_LEAST_WIDTH = 100.0  # Hz
_CYCLES, _SECONDS = 2e8, (2, 30)  # to listen for: a low frequency needs longer for the same ppm
_BIN_PPM = 0.05  # a crystal stays in one bin for seconds
_LEAST_WINDOWS, _LEAST_WINDOW = 16, 16  # windows; samples in one
_LINE_BINS = 3  # either side: the window's main lobe, and some wander
_LINE_DEVIATIONS = 8  # of the averaged noise: its skewed tail passes 6 now and then
_LEAST_SHARE = 0.6  # of all that stands above the noise. Deep AM leaves its carrier two thirds
_RIVAL_SHARE = 0.2  # of the line's power
_LEAST_PRESENCE = 0.3  # of the windows: Morse is on for more
_MOST_DRIFT = 0.003  # ppm a second: a warm crystal drifts less, and a low satellite mostly more
_PASS_DRIFT = 0.1  # ppm a second, in the middle of a satellite's pass: that much must show
_MOST_WANDER = 0.05  # ppm rms
_SIGNIFICANT = 4  # deviations
_DC_CYCLES = 3  # a line that turns fewer times against DC, in all, is not told from it


def width_for(nominal_hz: float) -> float:
    return max(1e-6 * _WIDTH_PPM * nominal_hz, _LEAST_WIDTH)


def seconds_for(nominal_hz: float) -> float:
    return float(np.clip(_CYCLES / nominal_hz, *_SECONDS))


def _windows(stretch: Stretch) -> np.ndarray:
    wanted = min(
        1e6 * stretch.rate / (_BIN_PPM * stretch.nominal_hz), len(stretch.samples) / _LEAST_WINDOWS
    )
    length = 1 << int(np.log2(max(wanted, _LEAST_WINDOW)))
    return stretch.samples[: len(stretch.samples) // length * length].reshape(-1, length)


def _spectrum(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean power, lowest frequency first, and as much of it as stands above the noise."""
    tapered = windows * np.hanning(windows.shape[1])
    power = np.fft.fftshift(np.mean(np.abs(np.fft.fft(tapered)) ** 2, axis=0))
    floor = np.median(power)
    clear = power > floor * (1 + _LINE_DEVIATIONS / np.sqrt(len(windows)))
    return power, np.where(clear, power - floor, 0)


def _spectrum_doubts(excess: np.ndarray, peak: int) -> Iterator[str]:
    line = np.abs(np.arange(len(excess)) - peak) <= _LINE_BINS
    if excess[line].sum() < _LEAST_SHARE * excess.sum():
        yield "most of the power near it is not in one line: it is modulated, moves or is not alone"
    elif np.max(excess * ~line) > _RIVAL_SHARE * excess[peak]:
        yield "another line is nearly as strong: this may be a sideband or a spur"


def _track_doubts(times: np.ndarray, ppm: np.ndarray, ppm_std: np.ndarray) -> Iterator[str]:
    (slope, origin), covariance = np.polyfit(times, ppm, 1, w=1 / ppm_std, cov=True)
    least_seen = _SIGNIFICANT * np.sqrt(covariance[0, 0])
    if abs(slope) > max(_MOST_DRIFT, least_seen):
        yield f"it drifts by {slope:+.3f} ppm a second, as a satellite or a cold radio does"
    elif least_seen > _PASS_DRIFT:
        yield "it is too brief or faint to tell whether it drifts. Try a longer --duration"
    left = ppm - slope * times - origin
    if np.mean(left**2) > _MOST_WANDER**2 + _SIGNIFICANT * np.mean(ppm_std**2):
        yield "its frequency is not steady"


def search(stretch: Stretch) -> Iterator[Finding]:
    windows = _windows(stretch.without_dc())
    if len(windows) < _LEAST_WINDOWS:
        return
    length, rate = windows.shape[1], stretch.rate
    freqs = np.fft.fftshift(np.fft.fftfreq(length, 1 / rate))
    reach = 1e-6 * WORST_PPM * stretch.nominal_hz + rate / length
    in_range = np.abs(freqs - stretch.signal_freq) <= reach
    power, excess = _spectrum(windows)
    if not excess[in_range].any():  # it may have gone with the DC
        windows = _windows(stretch)
        power, excess = _spectrum(windows)
    if not excess[in_range].any():
        return
    peak = int(np.argmax(excess * in_range))
    offsets, stds, times = _follow(windows, freqs[peak], rate)
    if len(times) and abs(np.median(offsets) - stretch.dc_freq) * stretch.seconds < _DC_CYCLES:
        # Taking the mean off has bent so slow a line.
        offsets, stds, times = _follow(_windows(stretch), freqs[peak], rate)
    if len(times) < _LEAST_PRESENCE * len(windows):
        return

    mean, kept = pooled(offsets, stds)
    finding = Finding("carrier", "a carrier", Measured(mean.value - stretch.signal_freq, mean.std))
    finding.track = Curve(times, offsets - stretch.signal_freq)
    finding.scores = Curve(freqs - stretch.signal_freq, np.sqrt(power), "the spectrum")
    if abs(mean.value - stretch.dc_freq) * stretch.seconds < _DC_CYCLES:
        finding.doubts.append(
            "it cannot be told from the receiver's own DC. Tune beside it, and give --signal-freq"
        )
    finding.doubts += _spectrum_doubts(excess, peak)
    to_ppm = 1e6 / stretch.nominal_hz
    finding.doubts += _track_doubts(times[kept], offsets[kept] * to_ppm, stds[kept] * to_ppm)
    yield finding


def _follow(windows: np.ndarray, freq: float, rate: float) -> tuple[np.ndarray, ...]:
    """The frequency, its error and the time of each window that holds the line near `freq`."""
    length = windows.shape[1]
    found = tone.estimate(windows, freq / rate, mismatch="none", max_cfo=2 * _LINE_BINS / length)
    times = (np.flatnonzero(found.valid) + 0.5) * length / rate
    return freq + found.cfo[found.valid] * rate, found.cfo_std[found.valid] * rate, times
