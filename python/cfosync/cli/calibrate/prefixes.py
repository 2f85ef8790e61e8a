# SPDX-License-Identifier: GPL-3.0-or-later
"""Recognises and measures an OFDM signal by its cyclic prefixes, with `blind_cfo`."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from ... import blind_cfo
from .finding import WORST_PPM, Curve, Finding, Measured
from .stretch import Stretch
from .symbols import Mode, Symbols

_PROBE_SECONDS = 0.11  # two windows of the longest symbols
_PROBE_WIDTH = 1.25e6  # Hz: enough to tell the modes apart, at half the cost
_MOST_TRIED = 2  # of the modes at one rate whose prefixes seem to fit
_MOST_OVERSAMPLING = 1.3  # beyond it, a slice with half the rate holds nearly as much
_LEAST_PREFIX = 8  # samples: a narrower slice blurs the prefix
_LEAST_FILL = 0.3  # of the narrowest slice, that the source must cover
_SETTLED_DEVIATIONS = 2  # how far a running estimate of the clock may move by chance
_USEFUL_CLOCK_STD = 15  # ppm: a vaguer clock says little about a crystal
# Echoes beyond the prefix, other cells and the radios' filters bias the prefixes' phase, however
# long the recording. In subcarriers: what real LTE cells show.
_PREFIX_BIAS = 0.002
_CENTROID_SHARE = 0.2  # of a slice's width: how far echoes move its centre of power, rms


def blind_clock(symbols: Symbols) -> Measured | None:
    """Each record has the clock from all windows so far."""
    timed = [record for record in symbols.records if "clock_ppm" in record]
    if not timed:
        return None
    ppm, std = (np.array([each[key] for each in timed]) for key in ("clock_ppm", "clock_ppm_std"))
    # A few lost samples bend the line. The figure then moves by more than its error allowed.
    moved = (np.abs(ppm - ppm[-1]) - _SETTLED_DEVIATIONS * std)[len(ppm) // 4 :].max()
    return Measured(float(ppm[-1]), float(max(std[-1], moved)))


def _fft_len(mode: Mode, width: float) -> int:
    """For the widest slice that `width` Hz nearly fill."""
    fft_len, cp_len = mode.fft_len, mode.cp_len
    while fft_len * mode.spacing > width and cp_len % 2 == 0 and cp_len >= 2 * _LEAST_PREFIX:
        fft_len, cp_len = fft_len // 2, cp_len // 2
    return fft_len


def _find_symbols(
    stretch: Stretch, modes: Sequence[Mode], width: float, clock_ppm: float = 0
) -> list[Symbols]:
    """For modes whose slices have one rate, and can share a tuner."""
    sizes = [_fft_len(mode, width) for mode in modes]
    pace = 1 + 1e-6 * clock_ppm
    rate, coarsest = sizes[0] * modes[0].spacing * pace, max(m.spacing for m in modes) * pace
    aside = coarsest * round((stretch.centre_for(rate) - stretch.signal_freq) / coarsest)
    if stretch.rate < _LEAST_FILL * rate:
        return []
    estimators = [
        blind_cfo(size, mode.cp_len * size // mode.fft_len, symbols=mode.window)
        for mode, size in zip(modes, sizes, strict=True)
    ]
    part, records = stretch.tuned(rate, stretch.signal_freq + aside, estimators)
    return [
        Symbols(mode, part, size, round(aside * size / rate), found)
        for mode, size, found in zip(modes, sizes, records, strict=True)
        if found
    ]


def _probe(stretch: Stretch, modes: Sequence[Mode]) -> Iterator[Symbols]:
    width = min(_PROBE_WIDTH, _MOST_OVERSAMPLING * stretch.rate)
    probe = stretch.middle(_PROBE_SECONDS)
    for _, alike in groupby(modes, lambda mode: round(_fft_len(mode, width) * mode.spacing)):
        found = _find_symbols(probe, list(alike), width)
        yield from sorted(found, key=_coherent_seconds, reverse=True)[:_MOST_TRIED]


def _coherent_seconds(symbols: Symbols) -> float:
    coherence = 1 / (1 + 10 ** (-symbols.column("snr_db") / 10))
    return coherence.sum() * symbols.mode.window * symbols.period / symbols.slice.rate


def _best_clock(*clocks: Measured | None) -> Measured | None:
    clock = min(filter(None, clocks), key=lambda clock: clock.std, default=None)
    useful = clock and clock.std < _USEFUL_CLOCK_STD and abs(clock.value) < 2 * WORST_PPM
    return clock if useful else None


def _measure(stretch: Stretch, mode: Mode, removed: float, last_pass: bool) -> Finding | None:
    """`removed` is the clock's error in ppm, as far as it is known.

    That error moves each subcarrier in proportion to its frequency, and so biases the prefixes of a
    lopsided spectrum. The tuner takes it out.
    """
    found = _find_symbols(stretch, [mode], _MOST_OVERSAMPLING * stretch.rate, removed)
    if not found or not len(found[0].starts(1)):
        return None
    (symbols,) = found
    whole = mode.integer_cfo(symbols)
    rest = _best_clock(mode.clock_ppm(symbols), whole.clock_ppm)
    finding = Finding(mode.signal, mode.name + whole.detail, needs_clock=whole.needs_clock)
    finding.clock_ppm = rest and Measured(removed + rest.value * (1 + 1e-6 * removed), rest.std)

    spacing, fraction = symbols.spacing, whole.fraction or symbols.fraction
    finding.scores = Curve((whole.shifts + fraction.value) * spacing, whole.scores, whole.witness)
    if not whole.sure:
        finding.doubts.append(
            f"the cyclic prefixes fit {mode.name}, but {whole.witness} do not settle the integer "
            "CFO. The signal may be weak, of another standard, or not at this frequency"
        )
        return finding
    cfo_hz = (whole.best + fraction.value) * spacing
    # With no clock, one crystal is the best guess of what was left in.
    left = rest.value if rest else 1e6 * cfo_hz / stretch.nominal_hz - removed
    lever = 1e-6 * (abs(symbols.centre_carrier) + _CENTROID_SHARE * symbols.fft_len)
    lever *= whole.fraction is None
    if abs(left) * lever > _PREFIX_BIAS / 2 and not last_pass:
        return _measure(stretch, mode, removed + left, True)
    clock_bias = lever * np.hypot(left, rest.std if rest else 0)
    std = float(np.linalg.norm([fraction.std, _PREFIX_BIAS, clock_bias]))
    finding.cfo_hz = Measured(cfo_hz, std * spacing)
    times = symbols.column("offset") / symbols.slice.rate
    finding.track = Curve(times, (whole.best + symbols.fractions) * spacing)
    return finding


def search(modes: Sequence[Mode], stretch: Stretch) -> Iterator[Finding]:
    """A finding for each mode whose prefixes fit."""
    for symbols in _probe(stretch, modes):
        rough = _best_clock(symbols.mode.clock_ppm(symbols))
        if finding := _measure(stretch, symbols.mode, rough.value if rough else 0, False):
            yield finding
