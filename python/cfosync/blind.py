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
    """`(..., symbols * (fft_len + cp_len))` samples that start at a prefix -> `(...)`.

    `carriers` lists the used FFT bins. With some left unused, `cfo` includes whole subcarriers, and
    `cfo_range` is 0.5 if they are sure, else half a subcarrier. `method` is `"mle"`, `"prefix"` or
    `"fnn"`, which runs `model` or the shipped one. `cfo` is the best guess even where not `valid`.
    """
    array = as_samples("samples", samples)
    batch, length = array.shape[:-1], array.shape[-1]
    symbols = length // max(fft_len + cp_len, 1)
    used, network = choose_network(method, model, fft_len, cp_len, carriers, symbols)
    rows = array.reshape(int(np.prod(batch)), length)
    columns = _native.estimate_blind(rows, fft_len, cp_len, used, method, network)
    return Estimates(**reshaped(columns, batch))
