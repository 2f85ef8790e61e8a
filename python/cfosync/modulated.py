# SPDX-License-Identifier: GPL-3.0-or-later
"""The offset of PSK, QAM or FSK, with no pilots."""

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._core.batch import Estimates, as_samples, reshaped
from ._core.scalars import checked_numbers

__all__ = ["estimate"]


@checked_numbers
def estimate(
    frames: ArrayLike, modulation: str, samples_per_symbol: float, *, max_cfo: float | None = None
) -> Estimates:
    """Measures a modulated carrier's CFO in each frame, as the `modulated_cfo` block does.

    A frame is `s[n] exp(j 2 pi cfo n)` in noise, where only the modulation of `s` is known.

    Parameters:
        frames: `(..., n)`, with at least 32 symbols in each.
        modulation: One of "bpsk", "qpsk", "oqpsk", "pi4dqpsk", "8psk", "16qam", "msk", "2fsk" and
            "4fsk". GMSK counts as "msk", and GFSK as "2fsk".
        samples_per_symbol: Any number from 2 up. It may be 1% off.
        max_cfo (cycles/sample): How far to search either way. None means one symbol rate.

    Returns arrays of shape `(...)`. `snr_db` is Es/N0. A drifting carrier's `cfo` is that in the
    middle of the frame, or of the strongest burst in it.
    """
    array = as_samples("frames", frames)
    batch = array.shape[:-1]
    rows = array.reshape(int(np.prod(batch)), array.shape[-1])
    columns = _native.estimate_modulated(rows, modulation, samples_per_symbol, max_cfo)
    return Estimates(**reshaped(columns, batch))
