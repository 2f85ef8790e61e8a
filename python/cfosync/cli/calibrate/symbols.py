# SPDX-License-Identifier: GPL-3.0-or-later
"""An OFDM standard's symbols in a slice of its band, where `blind_cfo` has found them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .finding import WORST_PPM, Measured, pooled
from .stretch import Stretch, turning

_BACK_OFF = 0.35  # of a prefix. The timing is that of the mean path: some come earlier
_FLAT_SHARE = 0.94  # of a band: the filters take the rest
# The search reaches this much further than any crystal, so that a signal beyond the range is seen
# there and not mistaken for one inside.
_SEARCH_MARGIN, _LEAST_SHIFTS = 3, 16


@dataclass(frozen=True, eq=False)
class IntegerCfo:
    """The evidence for each whole number of subcarriers."""

    shifts: np.ndarray
    scores: np.ndarray
    witness: str
    sure: bool
    detail: str = ""
    # Where the same evidence gives them better than the prefixes do.
    fraction: Measured | None = None
    clock_ppm: Measured | None = None
    needs_clock: bool = False  # the radio itself could have made this evidence

    @property
    def best(self) -> int:
        return int(self.shifts[np.argmax(self.scores)])


def two_best(scores: np.ndarray) -> tuple[float, float]:
    second, best = np.sort(scores)[-2:]
    return float(best), float(second)


@dataclass(frozen=True)
class Mode:
    """One row of the table of OFDM signals. Lengths are in samples at `spacing * fft_len`."""

    signal: str
    name: str
    spacing: float  # of the subcarriers, in Hz
    fft_len: int
    cp_len: int
    period: float  # from one symbol to the next, on average
    window: int  # symbols for one record
    integer_cfo: Callable[["Symbols"], IntegerCfo]
    clock_ppm: Callable[["Symbols"], Measured | None]


@dataclass(frozen=True, eq=False)
class Symbols:
    mode: Mode
    slice: Stretch
    fft_len: int  # in the slice
    centre_carrier: int  # the one that would lie at the slice's centre, without an offset
    records: list[dict[str, Any]]

    @property
    def scale(self) -> float:
        return self.fft_len / self.mode.fft_len

    @property
    def cp_len(self) -> int:
        return round(self.mode.cp_len * self.scale)

    @property
    def period(self) -> float:
        return self.mode.period * self.scale

    @property
    def spacing(self) -> float:
        return self.slice.rate / self.fft_len

    def column(self, key: str) -> np.ndarray:
        return np.array([record[key] for record in self.records])

    @cached_property
    def fractions(self) -> np.ndarray:
        """Each record's fractional CFO in subcarriers, all on one side of the wrap."""
        each = self.column("cfo") * self.fft_len
        middle = np.angle(np.exp(2j * np.pi * each).sum()) / (2 * np.pi)
        return middle + (each - middle + 0.5) % 1 - 0.5

    @cached_property
    def fraction(self) -> Measured:
        return pooled(self.fractions, self.column("cfo_std") * self.fft_len)[0]

    @property
    def shifts(self) -> np.ndarray:
        """The integer CFOs to try."""
        reach = _SEARCH_MARGIN * 1e-6 * WORST_PPM * self.slice.nominal_hz / self.spacing
        most = int(min(max(reach, _LEAST_SHIFTS), self.mode.fft_len // 2))
        return np.arange(-most, most + 1)

    def starts(self, most: int) -> np.ndarray:
        """Where the prefixes of the first symbols begin, with room for one more symbol."""
        steps = np.round(np.arange(self.mode.window) * self.period).astype(int)
        starts = (self.column("offset").astype(int)[:, None] + steps).ravel()
        return starts[starts + 2 * (self.fft_len + self.cp_len) <= len(self.slice.samples)][:most]

    @property
    def early(self) -> int:
        """How many samples before a prefix's end the FFT begins."""
        return round(_BACK_OFF * self.cp_len)

    def spectra(self, starts: np.ndarray) -> np.ndarray:
        """`(symbols, bins)`, lowest first, without the fractional CFO."""
        windows = np.lib.stride_tricks.sliding_window_view(self.slice.samples, self.fft_len)
        # Half a turn for each sample puts the centre in the middle.
        turn = turning(0.5 - self.fraction.value / self.fft_len, self.fft_len)
        return np.fft.fft(windows[starts + self.cp_len - self.early] * turn).astype(np.complex64)

    def turns(self, most: int) -> np.ndarray:
        """`(symbols, bins)`: each carrier times its conjugate of one symbol earlier."""
        starts = self.starts(most)
        return self.spectra(starts + self.fft_len + self.cp_len) * self.spectra(starts).conj()

    def at(self, values: np.ndarray, carriers: np.ndarray, unseen: float = 0) -> np.ndarray:
        """`(..., bins)` -> `(..., shifts, carriers)`: the carriers' values at each integer CFO."""
        bins = carriers - self.centre_carrier + self.shifts[:, None]
        low, high = (_FLAT_SHARE * edge / self.spacing for edge in self.slice.band)
        taken = values.take(bins + self.fft_len // 2, axis=-1, mode="clip")
        return np.where((bins > low) & (bins < high), taken, unseen)
