"""LTE's downlink. The sync signals in its middle megahertz give the integer CFO."""

from dataclasses import replace

import numpy as np

from ...sim.lte import SPACING, SYNC_CARRIERS, primary_sync, secondary_sync
from .gaps import from_gaps
from .prefixes import blind_clock
from .symbols import IntegerCfo, Mode, Symbols, two_best

_FFT_LEN, _HALF_FRAME = 128, 9600  # samples at 1.92 MS/s
_SEARCH_SYMBOLS = 2800  # 40 repeats of the primary signal, to find its place
_WITNESS = "the sync signals"
# A perfect match of the secondary signal scores 124. The best of all wrong ones scores about 20.
_SURE_SCORE, _SURE_RATIO = 40, 1.5
_LEAST_PRIMARY_SCORE = 20  # of 60 for a perfect match; chance gives about 10


def _primary_scores(symbols: Symbols, spectra: np.ndarray, places: np.ndarray) -> np.ndarray:
    """`(places in a half frame, shifts)`. Products of neighbouring carriers need no channel."""
    spectra = spectra / (np.sqrt(np.mean(np.abs(spectra) ** 2, axis=0)) + np.finfo(np.float32).tiny)
    products = np.roll(spectra, -1, axis=1) * spectra.conj()
    folded = np.array([products[places == k].sum(axis=0) for k in range(places.max() + 1)])
    folded -= folded.mean(axis=0)  # spurs
    paired = np.diff(SYNC_CARRIERS) == 1
    known = (primary_sync()[:, 1:] * primary_sync()[:, :-1].conj())[:, paired]
    known = known * np.exp(-2j * np.pi * symbols.early / _FFT_LEN)
    heard = symbols.at(folded, SYNC_CARRIERS[:-1][paired])
    energy = np.sum(np.abs(heard) ** 2, axis=-1).max(axis=1, keepdims=True)
    return np.maximum((heard @ known.conj().T).real.max(axis=-1), 0) ** 2 / (energy + 1e-30)


def _secondary_scores(symbols: Symbols, starts: np.ndarray, lead: int) -> np.ndarray:
    """`(shifts, cells)`, if the secondary signal comes `lead` samples before those at `starts`."""
    starts = starts[starts >= lead]
    products = symbols.spectra(starts - lead) * symbols.spectra(starts).conj()
    # Its size alone must not let one carrier or one burst of interference decide.
    products /= np.sqrt(np.abs(products)) + np.finfo(np.float32).tiny
    odd = np.round((starts - starts[:1]) / _HALF_FRAME) % 2 == 1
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


def _integer_cfo(symbols: Symbols) -> IntegerCfo:
    starts = symbols.starts(len(symbols.slice.samples))
    places = np.round((starts - starts[0]) / symbols.period).astype(int)
    places %= round(_HALF_FRAME / symbols.period)
    some = slice(_SEARCH_SYMBOLS)
    primary = _primary_scores(symbols, symbols.spectra(starts[some]), places[some])
    place = primary.max(axis=1).argmax()
    starts = starts[places == place]

    # The primary signal alone scores nearly as well a few subcarriers off.
    leads = {"FDD": _FFT_LEN + symbols.cp_len, "TDD": int(np.ceil(3 * symbols.period))}
    by_duplex = {name: _secondary_scores(symbols, starts, lead) for name, lead in leads.items()}
    duplex, by_cell = max(by_duplex.items(), key=lambda item: item[1].max())
    scores = by_cell.max(axis=1)
    best, second = two_best(scores)
    if best > max(_SURE_SCORE, _SURE_RATIO * second):
        detail = f", {duplex}, cell {by_cell.max(axis=0).argmax()}"
        return IntegerCfo(symbols.shifts, scores, _WITNESS, True, detail)

    gaps = from_gaps(symbols, symbols.spectra(starts), SYNC_CARRIERS[-1])
    agreed = gaps.best == symbols.shifts[primary[place].argmax()]
    sure = gaps.sure and agreed and primary.max() > _LEAST_PRIMARY_SCORE
    return replace(gaps, scores=primary[place], witness=_WITNESS, sure=bool(sure))


MODES = (
    Mode("lte", "LTE", SPACING, _FFT_LEN, 9, _HALF_FRAME / 70, 140, _integer_cfo, blind_clock),
    Mode("lte", "LTE, extended prefix", SPACING, _FFT_LEN, 32, 160, 120, _integer_cfo, blind_clock),
)
