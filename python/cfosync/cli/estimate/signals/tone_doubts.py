# SPDX-License-Identifier: GPL-3.0-or-later
"""Reasons why the strongest line in a band may not tell the oscillator's error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..carrier_choice import Choice

_WORST_CRYSTAL_PPM = 150  # the cheapest dongles reach about 100
# So few windows, none with this SNR over its whole length, can be false alarms.
_FEW_WINDOWS, _FAINT_WINDOW_SNR = 3, 100
# Other lines within this of the carrier's power, in this share of the windows, are its equals.
_RIVAL_DB, _RIVAL_SHARE = 6, 0.25
# One figure stands for a track that bends, or that drifts and errs, by less than this.
_MOST_BEND_PPM, _MOST_SWING_PPM = 0.1, 1
_LINE_BINS = 2  # either side of a line: the main lobe of a Hann window
# A twin has this share of the line's power, or more: receivers tilt a spectrum by a few dB.
_TWIN_SHARE = 0.4
# Outside --max-cfo the user has ruled out other signals. Only a near equal counts there.
_EQUAL_RATIO = 1.6
_TWIN_STDS = 8  # noise has long tails, and every bin is a try

_SHORTER = "A shorter --fft-len finds a carrier that is modulated or comes in bursts"


@dataclass(frozen=True)
class Search:
    """In cycles per sample."""

    window: int
    tone_freq: float
    reach: float
    nominal: float | None  # the carrier's frequency on the air
    skips_dc: bool


def has_twin(windows: Sequence[tuple[float, np.ndarray]], search: Search) -> bool:
    """Whether the line, at the given offset in each window, is one of a pair of sidebands.

    A carrier's own sidebands are symmetric about it. Seen from a sideband, the opposite one has
    nothing to mirror it.
    """
    size = search.window
    time, apart = np.arange(size), np.fft.fftfreq(size, 1.0)
    power, taper = np.zeros(size), np.hanning(size)
    for cfo, samples in windows:
        centred = samples.astype(complex) - search.skips_dc * samples.mean(dtype=complex)
        turn = np.exp(-2j * np.pi * (search.tone_freq + cfo) * time)
        spectrum = np.abs(np.fft.fft(centred * turn * taper)) ** 2
        power += spectrum / (spectrum.sum() or 1)
    lines = np.sum([np.roll(power, k) for k in range(-_LINE_BINS, _LINE_BINS + 1)], axis=0)
    mirrored, floor = lines[-time], np.median(lines)
    # Neighbouring bins of a tapered window share half their noise.
    noise = floor / np.sqrt(len(windows) * (_LINE_BINS + 0.5))
    unmatched = lines - np.maximum(mirrored, floor)
    shares = unmatched / max(lines[0] - floor, 1e-300) * (unmatched > _TWIN_STDS * noise)
    if search.nominal:
        shares *= np.abs(apart) <= 2e-6 * _WORST_CRYSTAL_PPM * search.nominal
    offsets = (np.median([cfo for cfo, _ in windows]) + apart + 0.5) % 1 - 0.5
    inside = np.abs(offsets) <= search.reach
    return bool(
        shares[inside].max(initial=0) > _TWIN_SHARE
        or 1 / _EQUAL_RATIO < shares[~inside].max(initial=0) < _EQUAL_RATIO
    )


def doubt_of_line(choice: Choice, twin: bool, search: Search) -> str | None:
    power_db, carrier = choice.windows["power_db"], choice.carrier
    if twin:
        return (
            "another line is about as strong, so this may be a sideband, as of FSK. If both are "
            f"carriers, choose one with --max-cfo. {_SHORTER}"
        )
    rivals = np.sum(~choice.kept & (power_db > np.median(carrier["power_db"]) - _RIVAL_DB))
    if rivals > _RIVAL_SHARE * (rivals + carrier.count):
        return (
            "the strongest line does not stay in one place: it is modulated, jumps, or takes turns "
            f"with others (--max-cfo). {_SHORTER}"
        )
    best_snr = search.window * 10 ** (carrier["snr_db"].max() / 10)
    if carrier.count < _FEW_WINDOWS and best_snr < _FAINT_WINDOW_SNR:
        return (
            "so few and faint windows may be noise, or a weak tone that needs a longer --fft-len. "
            + _SHORTER
        )
    return None


def doubt_of_trend(trend: dict[str, float], span: float, search: Search) -> str | None:
    """`span` is the track's length in samples."""
    one_bin, ppm = 1 / search.window, 1e-6 * (search.nominal or np.inf)
    if trend["bend"] > (_MOST_BEND_PPM * ppm if search.nominal else one_bin):
        return "a line does not fit the track: Doppler, modulation, or an oscillator that warms up"
    if trend["scatter"] > one_bin:
        return (
            "the windows scatter by more than a bin: it is modulated, and the offset is their mean"
        )
    swing = (abs(trend["rate"]) - 3 * trend["rate_std"]) * span
    if swing > _MOST_SWING_PPM * ppm:
        return f"it drifts by {swing / ppm:.1f} ppm: Doppler, or an oscillator that warms up"
    if abs(trend["cfo"]) > _WORST_CRYSTAL_PPM * ppm:
        return "few oscillators are so far off. Check --freq and --tone-freq"
    if trend["cfo_std"] > _MOST_SWING_PPM * ppm:
        return f"the error is {trend['cfo_std'] / ppm:.1f} ppm. Record for longer"
    return None
