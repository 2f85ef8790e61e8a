# SPDX-License-Identifier: GPL-3.0-or-later
"""The offset of an OFDM signal that has no known pilots."""

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._core.batch import Estimates, as_samples, reshaped
from ._core.scalars import checked_numbers
from ._networks.fnn import choose_network
from ._networks.model import ModelName

__all__ = ["Estimates", "estimate"]


@checked_numbers
def estimate(
    samples: ArrayLike,
    fft_len: int,
    cp_len: int,
    carriers: ArrayLike | None = None,
    method: str = "mle",
    *,
    model: ModelName = None,
) -> Estimates:
    """Measures the CFO of OFDM without pilots, as the `blind_cfo` block does.

    The cyclic prefix repeats `fft_len` samples later, turned by `2 pi cfo fft_len`. That gives the
    fractional CFO. The empty carriers give the integer CFO.

    Parameters:
        samples: `(..., symbols * (fft_len + cp_len))`. Each row must start at a cyclic prefix.
        fft_len (samples): The FFT size: a symbol's length without its cyclic prefix.
        cp_len (samples): The length of the cyclic prefix.
        carriers: The FFT bins in use. Some must be empty for the integer CFO to be found.
        method: "mle", "prefix" for the plain correlation of the prefixes, or "fnn" for a network.
        model: An ONNX file for "fnn", in place of the shipped one.

    Returns arrays of shape `(...)`, in cycles per sample. `cfo_range` is 0.5 where the integer CFO
    is sure, and otherwise half a subcarrier. `cfo` is the best guess even where `valid` is false.
    """
    array = as_samples("samples", samples)
    batch, length = array.shape[:-1], array.shape[-1]
    symbols = length // max(fft_len + cp_len, 1)
    used, network = choose_network(method, model, fft_len, cp_len, carriers, symbols)
    rows = array.reshape(int(np.prod(batch)), length)
    columns = _native.estimate_blind(rows, fft_len, cp_len, used, method, network)
    return Estimates(**reshaped(columns, batch))
