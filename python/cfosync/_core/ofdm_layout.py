# SPDX-License-Identifier: GPL-3.0-or-later
"""Which carriers an OFDM signal uses, and how long its symbols are."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _native


def centred_carriers(count: int) -> np.ndarray:
    """`count` bins around DC, without it."""
    return np.r_[-(count // 2) : 0, 1 : count // 2 + 1]


def carrier_list(carriers: ArrayLike | None) -> list[int]:
    bins = np.asarray(() if carriers is None else carriers).ravel()
    if bins.size and (bins.dtype.kind not in "iu" or np.abs(bins).max() >= 2**31):
        raise ValueError("carriers must be whole numbers: the used FFT bins")
    return bins.tolist()


@dataclass(frozen=True)
class Layout:
    fft_len: int
    cp_len: int
    carriers: tuple[int, ...]  # from 0, in order

    @classmethod
    def checked(cls, fft_len: int, cp_len: int, carriers: ArrayLike | None) -> "Layout":
        used = _native.used_bins(fft_len, cp_len, carrier_list(carriers))
        return cls(fft_len, cp_len, tuple(np.flatnonzero(used).tolist()))

    def __str__(self) -> str:
        """As the command's options."""
        runs = np.split(self.carriers, np.flatnonzero(np.diff(self.carriers) > 1) + 1)
        listed = ",".join(f"{run[0]}..{run[-1]}" for run in runs)
        return f"--fft-len {self.fft_len} --cp-len {self.cp_len} --carriers {listed}"
