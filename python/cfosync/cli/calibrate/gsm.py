# SPDX-License-Identifier: GPL-3.0-or-later
"""GSM's frequency correction bursts (3GPP TS 45.002): a tone, in every tenth or eleventh frame."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ... import tone
from .finding import OUTLIER_DEVIATIONS, Curve, Finding, Measured, pooled, robust_std
from .stretch import Stretch, turning

_RATE = 13e6 / 48  # a sample for each bit
_TONE_HZ, _CHANNEL_HZ = _RATE / 4, 200e3
_FRAME, _BURST = 1250, 148  # bits
_GAPS = (10, 11, 20, 21)  # frames from one burst to the next, if at most one is missed
_CLEAN = 128  # bits in the middle of a burst, which the neighbours' echoes do not reach
_HOP, _BINS = 50, 256  # of the spectrogram: a frame is a whole number of hops
_LEAST_PEAK = 12  # over a bin's usual power. A clean burst gives 100, and noise under 10
_LEAST_BURSTS, _LEAST_ON_SCHEDULE = 3, 0.7
_SCHEDULE_SLACK = 20  # bits: the timing's noise, and the worst clock over 21 frames
_LEAST_TIMING_STD = 0.5  # bits
_LEAST_CLOCK_BURSTS = 6  # to judge the timing's scatter by
_BIAS_HZ = 5  # the bits on either side leak into a burst


def _spectrogram(samples: np.ndarray) -> np.ndarray:
    """`(hops, bins)`, against each bin's mean: that flattens spurs and neighbouring channels."""
    power = np.abs(np.fft.fft(sliding_window_view(samples, _CLEAN)[::_HOP], _BINS)) ** 2
    mean = power.mean(axis=0)
    # Beside the signal, splatter from the edges of bursts would stand out.
    return power / (np.maximum(mean, np.median(mean)) + np.finfo(np.float32).tiny)


def _burst_starts(samples: np.ndarray, power: np.ndarray, freq: float) -> np.ndarray:
    """Where the tone at `freq`, whose `power` is given for each hop, is as long as a burst."""
    near = _FRAME // _HOP // 2
    highest = sliding_window_view(np.pad(power, near), 2 * near + 1).max(axis=1)
    hops = np.flatnonzero((power == highest) & (power > _LEAST_PEAK))
    # Every recording holds a burst in each eleven frames; data that resemble one are weaker.
    usual = np.median(np.sort(power[hops])[-max(len(samples) // (11 * _FRAME), 1) :])
    firsts = hops[power[hops] > usual / 3] * _HOP - _BURST
    firsts = firsts[(firsts >= 0) & (firsts + 3 * _BURST <= len(samples))]
    around = samples[firsts[:, None] + np.arange(3 * _BURST)] * turning(-freq, 3 * _BURST)
    sums = np.cumsum(around, axis=1)
    return firsts + 1 + np.abs(sums[:, _BURST:] - sums[:, :-_BURST]).argmax(axis=1)


def _clock_ppm(starts: np.ndarray) -> Measured | None:
    if len(starts) < _LEAST_CLOCK_BURSTS:
        return None
    sent = _FRAME * np.r_[0, np.cumsum(np.round(np.diff(starts) / _FRAME))]
    late = starts - sent
    steps = np.diff(late)
    if np.abs(steps).max() > 2 * _SCHEDULE_SLACK + OUTLIER_DEVIATIONS * robust_std(steps):
        return None  # samples were lost
    slope, origin = np.polyfit(sent, late, 1)
    scatter = max(np.std(late - slope * sent - origin, ddof=4), _LEAST_TIMING_STD)
    return Measured(-1e6 * slope, 1e6 * scatter / (sent.std() * np.sqrt(len(sent))))


def search(stretch: Stretch) -> Iterator[Finding]:
    centre, apart = stretch.signal_freq + _TONE_HZ, _GAPS[0] * _FRAME // _HOP
    if abs(centre) > stretch.rate / 2 or stretch.rate < _CHANNEL_HZ / 2:
        return
    samples = stretch.tuned(_RATE, centre)[0].samples
    if len(samples) < 2 * _GAPS[0] * _FRAME:
        return
    power, freqs = _spectrogram(samples), np.fft.fftfreq(_BINS, 1)
    twice = np.minimum(power[apart:], power[:-apart])
    scores = np.sum(twice * (twice > _LEAST_PEAK), axis=0)
    scores[np.abs(freqs) > _CHANNEL_HZ / 2 / _RATE + 1 / _BINS] = 0
    if not scores.any():
        return
    freq = freqs[scores.argmax()]
    starts = _burst_starts(samples, power[:, scores.argmax()], freq)
    misses = np.abs(np.diff(starts)[:, None] - _FRAME * np.array(_GAPS))
    regular = misses.min(axis=1) < _SCHEDULE_SLACK
    if regular.sum() < max(_LEAST_BURSTS - 1, _LEAST_ON_SCHEDULE * len(regular)):
        return
    starts = starts[np.r_[regular, False] | np.r_[False, regular]]

    bursts = samples[starts[:, None] + (_BURST - _CLEAN) // 2 + np.arange(_CLEAN)]
    found = tone.estimate(bursts, freq, mismatch="none", max_cfo=2 / _CLEAN)
    if found.valid.sum() < _LEAST_BURSTS:
        return
    # The tone lies above the channel's centre, so the same error moves it a little further.
    offsets = (freq + found.cfo[found.valid]) * _RATE / (1 + _TONE_HZ / stretch.nominal_hz)
    mean, kept = pooled(offsets, found.cfo_std[found.valid] * _RATE)
    order = np.argsort(freqs)
    yield Finding(
        "gsm",
        f"GSM, {kept.sum()} frequency bursts",
        Measured(mean.value, float(np.hypot(mean.std, _BIAS_HZ))),
        _clock_ppm(starts),
        track=Curve(starts[found.valid] / _RATE, offsets),
        scores=Curve(freqs[order] * _RATE, scores[order], "the bursts ten frames apart"),
        channel_hz=_CHANNEL_HZ,
    )
