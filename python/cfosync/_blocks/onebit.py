"""The ResR block."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._core.scalars import checked_numbers
from .._networks.model import ModelName
from .._networks.resr import load_resr


@checked_numbers
def resr_cfo(
    model: ModelName = None,
    *,
    users: int | None = None,
    antennas: int = 32,
    pilot_len: int | None = None,
    pilots: ArrayLike = (),
    vector_input: bool = False,
    period: int = 0,
    start: int = 0,
    trigger_tag: str = "",
    cfo_limits: tuple[float, float] | None = None,
    samp_rate: float = 1,
    center_freq: float = 0,
) -> Any:
    """A block like `onebit_cfo` whose estimates come from a ResR network in onnxruntime.

    Without `model`, the shipped one for `users` (2) and `pilot_len` (32) is used. With it, those
    two and `pilots` are optional, and are checked against the model.
    """
    known = np.asarray(pilots, complex)
    if known.ndim == 2:
        users, pilot_len = users or known.shape[0], pilot_len or known.shape[1]
    network = load_resr(model, users, pilot_len, known if known.size else None, antennas)
    return _native.resr_block(
        network,
        antennas,
        vector_input,
        period,
        start,
        trigger_tag,
        cfo_limits,
        samp_rate,
        center_freq,
    )
