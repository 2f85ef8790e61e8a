"""Every user's offset from an antenna array with 1-bit converters."""

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._core.batch import Estimates, as_samples, reshaped
from ._core.scalars import checked_numbers
from ._networks.model import ModelName
from ._networks.resr import load_resr

__all__ = ["Estimates", "estimate", "pilots"]


@checked_numbers
def pilots(users: int, length: int) -> np.ndarray:
    """The pilots that the shipped models expect, `(users, length)`.

    User k, from 1, sends `exp(-j pi k n (n + 1) / p)`; p is the first prime above `length`.
    """
    return _native.onebit_pilots(users, length)


@checked_numbers
def estimate(
    y: ArrayLike,
    pilots: ArrayLike,
    method: str = "mle",
    *,
    model: ModelName = None,
    cfo_limits: tuple[float, float] | None = None,
) -> Estimates:
    """`(..., antennas, N)` samples and `(users, N)` pilots -> `(..., users)`.

    The samples are the signs of `H X + noise`, where row k of X is user k's pilot at its offset;
    others are quantised first. `method` is `"ls"`, `"mle"` or `"resr"`, which runs `model` or the
    shipped one that fits. The result is the posterior mean between `cfo_limits`, by default
    `(-0.5 / N, 0.5 / N)` cycles per sample; `cfo` holds it even where `valid` is false.
    """
    samples, known = as_samples("y", y, 2), np.asarray(pilots, complex)
    if known.ndim != 2 or known.shape[1] != samples.shape[-1]:
        raise ValueError(f"pilots must be (users, {samples.shape[-1]}), not {known.shape}")
    if method not in ("ls", "mle", "resr"):
        raise ValueError(f"method must be one of 'ls', 'mle', 'resr', not {method!r}")
    if model is not None and method != "resr":
        raise ValueError(f"model is for method 'resr', not {method!r}")
    batch, (antennas, length) = samples.shape[:-2], samples.shape[-2:]
    blocks = samples.reshape(int(np.prod(batch)), antennas, length)
    network = load_resr(model, len(known), length, known, antennas) if method == "resr" else None
    columns = _native.estimate_onebit(blocks, known, method, network, cfo_limits)
    return Estimates(**reshaped(columns, (*batch, len(known))))
