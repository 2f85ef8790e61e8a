# SPDX-License-Identifier: GPL-3.0-or-later
"""LTE's downlink. The sync signals in its middle megahertz give the integer CFO."""

from dataclasses import replace

import numpy as np

from ...sim.lte import SPACING, SYNC_CARRIERS, primary_sync, secondary_sync
from .gaps import from_gaps
from .prefixes import blind_clock
from .symbols import IntegerCfo, Mode, Symbols, two_best

_FFT_LEN, _HALF_FRAME = 128, 9600  # samples at 1.92 MS/s
_SEARCH_SYMBOLS = 2800  # 40 repeats of the sync signals
_MOST_SYMBOLS = 28000  # if those do not do
_WITNESS = "the sync signals"
# A perfect match of the secondary signal scores 124. The best of all wrong ones scores about 20.
_SURE_SCORE, _SURE_RATIO = 40, 1.5
# Where the primary signal already points, there are far fewer wrong ones.
_NEARLY_BEST, _CONFIRMING_SCORE = 0.9, 25
_LEAST_PRIMARY_SCORE = 20  # of 60 for a perfect match; chance gives about 10


def _whitened(values: np.ndarray) -> np.ndarray:
    """`(symbols, bins)`. A bin above the usual level holds a hump or a spur, and counts less."""
    level = np.sqrt(np.sum(np.abs(values) ** 2, axis=0)) + np.finfo(np.float32).tiny
    usual = np.median(level[len(level) // 4 : -len(level) // 4])
    return values / level * np.minimum(usual / level, level / usual)


def _primary_scores(symbols: Symbols, spectra: np.ndarray, places: np.ndarray) -> np.ndarray:
    """`(places in a half frame, shifts)`. Products of neighbouring carriers need no channel."""
    spectra = _whitened(spectra)
    products = np.roll(spectra, -1, axis=1) * spectra.conj()
    folded = np.array([products[places == k].sum(axis=0) for k in range(places.max() + 1)])
    folded -= folded.mean(axis=0)  # spurs
    paired = np.diff(SYNC_CARRIERS) == 1
    known = (primary_sync()[:, 1:] * primary_sync()[:, :-1].conj())[:, paired]
    known = known * np.exp(-2j * np.pi * symbols.early / symbols.fft_len)
    heard = symbols.at(folded, SYNC_CARRIERS[:-1][paired])
    energy = np.sum(np.abs(heard) ** 2, axis=-1).max(axis=1, keepdims=True)
    return np.maximum((heard @ known.conj().T).real.max(axis=-1), 0) ** 2 / (energy + 1e-30)


def _secondary_scores(symbols: Symbols, starts: np.ndarray, lead: int) -> np.ndarray:
    """`(shifts, cells)`, if the secondary signal comes `lead` samples before those at `starts`."""
    starts = starts[starts >= lead]
    products = _whitened(symbols.spectra(starts - lead) * symbols.spectra(starts).conj())
    odd = np.round((starts - starts[:1]) / (_HALF_FRAME * symbols.scale)) % 2 == 1
    halves = np.array([products[~odd].sum(axis=0), products[odd].sum(axis=0)])
    heard = symbols.at(halves, SYNC_CARRIERS).swapaxes(0, 1)
    energy = np.sum(np.abs(heard) ** 2, axis=(1, 2)) + 1e-30
    scores = np.zeros((len(heard), 168, 3))
    for sector, (primary, known) in enumerate(zip(primary_sync(), secondary_sync(), strict=True)):
        signs = (heard * primary).reshape(len(heard), -1)
        either_half_first = np.array([known, known[:, ::-1]], float).reshape(2 * 168, -1).T
        power = (signs.real @ either_half_first) ** 2 + (signs.imag @ either_half_first) ** 2
        scores[..., sector] = power.reshape(-1, 2, 168).max(axis=1)
    return scores.reshape(len(heard), -1) / energy[:, None]


def _from_sync(symbols: Symbols, starts: np.ndarray) -> IntegerCfo:
    places = np.round((starts - starts[0]) / symbols.period).astype(int)
    places %= round(_HALF_FRAME / symbols.mode.period)
    primary = _primary_scores(symbols, symbols.spectra(starts), places)
    place = primary.max(axis=1).argmax()
    starts = starts[places == place]

    # The primary signal alone scores nearly as well a few subcarriers off.
    leads = {"FDD": symbols.fft_len + symbols.cp_len, "TDD": int(np.ceil(3 * symbols.period))}
    by_duplex = {name: _secondary_scores(symbols, starts, lead) for name, lead in leads.items()}
    duplex, by_cell = max(by_duplex.items(), key=lambda item: item[1].max())
    scores = by_cell.max(axis=1)
    best, second = two_best(scores)
    agreed = primary[place, scores.argmax()] > _NEARLY_BEST * primary.max()
    if best > max(_CONFIRMING_SCORE if agreed else _SURE_SCORE, _SURE_RATIO * second):
        detail = f", {duplex}, cell {by_cell.max(axis=0).argmax()}"
        return IntegerCfo(symbols.shifts, scores, _WITNESS, True, detail)

    gaps = from_gaps(symbols, symbols.spectra(starts), SYNC_CARRIERS[-1])
    agreed = gaps.best == symbols.shifts[primary[place].argmax()]
    sure = gaps.sure and agreed and primary.max() > _LEAST_PRIMARY_SCORE
    return replace(gaps, scores=primary[place], witness=_WITNESS, sure=bool(sure))


def _integer_cfo(symbols: Symbols) -> IntegerCfo:
    starts = symbols.starts(_MOST_SYMBOLS)
    whole = _from_sync(symbols, starts[:_SEARCH_SYMBOLS])
    return whole if whole.sure or len(starts) <= _SEARCH_SYMBOLS else _from_sync(symbols, starts)


MODES = (
    Mode("lte", "LTE", SPACING, _FFT_LEN, 9, _HALF_FRAME / 70, 140, _integer_cfo, blind_clock),
    Mode("lte", "LTE, extended prefix", SPACING, _FFT_LEN, 32, 160, 120, _integer_cfo, blind_clock),
)
