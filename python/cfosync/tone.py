# SPDX-License-Identifier: GPL-3.0-or-later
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
    """Measures a tone's CFO in each frame, as the `ls_dft_cfo` block does.

    A frame is `a exp(j 2 pi (tone_freq + cfo) n)` in noise. The closed form is after Kuang et al.,
    "Estimation of Carrier Frequency Offset Plagued by IQ Mismatch Using Least-Squares Interpolation
    of the DFT Coefficients".

    Parameters:
        frames: `(..., N)`.
        tone_freq (cycles/sample): Where the tone would lie without a CFO.
        method: "mle" for maximum likelihood, or "ls_dft" for the closed form.
        mismatch: "rx" adds DC and an image at `-(tone_freq + cfo)` to the model. "tx" adds an image
            at `cfo - tone_freq`. "none" adds nothing.
        max_cfo (cycles/sample): Search only this far from `tone_freq`. None searches everywhere.
        l0 (bins): How many bins the closed form uses on each side of the peak.

    Returns arrays of shape `(...)`. `carrier_phase_rad` is the angle of `a`: the phase at the
    frame's first sample.
    """
    array = as_samples("frames", frames)
    batch = array.shape[:-1]
    rows = array.reshape(int(np.prod(batch)), array.shape[-1])
    columns = _native.estimate_tone(rows, tone_freq, method, mismatch, max_cfo, l0)
    return ToneEstimates(**reshaped(columns, batch))
