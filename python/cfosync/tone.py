"""A tone's offset, in spite of an IQ image and DC."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._core.batch import Estimates, as_samples, reshaped
from ._core.scalars import checked_numbers

__all__ = ["ToneEstimates", "estimate"]


@dataclass(frozen=True, eq=False)
class ToneEstimates(Estimates):
    """The other arrays are the record's keys; NaN where `mismatch` does not measure them."""

    image_dbc: np.ndarray
    image_floor_dbc: np.ndarray
    gain_db: np.ndarray
    phase_deg: np.ndarray
    dc_i: np.ndarray
    dc_q: np.ndarray
    carrier_phase_rad: np.ndarray


@checked_numbers
def estimate(
    frames: ArrayLike,
    tone_freq: float,
    method: str = "mle",
    mismatch: str = "rx",
    *,
    max_cfo: float | None = None,
    l0: int = 3,
) -> ToneEstimates:
    """The offset of a tone from `tone_freq` in each frame: `(..., N)` -> `(...)`.

    A frame is `a exp(j 2 pi (tone_freq + cfo) n)` in noise. `mismatch="rx"` adds an image at
    `-(tone_freq + cfo)` and DC; `"tx"` adds an image at `cfo - tone_freq`. `method` is `"mle"`, or
    `"ls_dft"` for the closed form on `2 l0 + 1` bins. Frequencies are in cycles per sample.
    `carrier_phase_rad` is the angle of `a`: the phase at the frame's first sample.
    """
    array = as_samples("frames", frames)
    batch = array.shape[:-1]
    rows = array.reshape(int(np.prod(batch)), array.shape[-1])
    columns = _native.estimate_tone(rows, tone_freq, method, mismatch, max_cfo, l0)
    return ToneEstimates(**reshaped(columns, batch))
