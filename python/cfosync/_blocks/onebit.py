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
    timing: str = "given",
    repeats: int = 8,
    ignore_rx_rate: bool = False,
    threads: int = 1,
) -> Any:
    """A block like `onebit_cfo` whose estimates come from a ResR network in onnxruntime.

    model: an ONNX file; without one, the shipped model for `users` and `pilot_len`
    users: how many send at once; by default the model's, or 2
    antennas: how many receive
    pilot_len: samples in a pilot; by default the model's, or 32
    pilots: `(users, pilot_len)`; by default the model's
    vector_input: one stream of vectors, one element per antenna, instead of a stream each
    period: samples from one pilot to the next; 0 is `pilot_len`
    start: samples before the first pilot
    trigger_tag: if not empty, pilots start at tags with this key instead
    cfo_limits: the lowest and highest offset, in `samp_rate`'s unit; by default the model's range
    samp_rate: samples per second; with 1, frequencies are in cycles per sample
    center_freq: the radio's frequency in Hz, for the record's ppm; 0 if unknown
    timing: "given": the pilots lie exactly where `period`, `start` or `trigger_tag` say.
        "repeated": each user sends its pilot over and over, from its own start. "bursts": one
        pilot from each user at unknown times, the users within 8 samples of each other
    repeats: with timing "repeated", how many pilots make one window. The network estimates from
        each, and a record holds their mean
    ignore_rx_rate: keep samp_rate whatever an rx_rate tag says, as behind a resampler
    threads: how many share the work; the results do not depend on it. More than one needs timing
        "given"
    """
    known = np.asarray(pilots, complex)
    if known.ndim == 2:
        users, pilot_len = users or known.shape[0], pilot_len or known.shape[1]
    network = load_resr(model, users, pilot_len, known if known.size else None, antennas)
    network.gets_many_rows = timing == "given"
    return _native.resr_block(
        network,
        known.reshape(network.pilots.shape) if known.size else network.pilots,
        antennas,
        vector_input,
        period,
        start,
        trigger_tag,
        cfo_limits,
        samp_rate,
        center_freq,
        timing,
        repeats,
        ignore_rx_rate,
        threads,
    )
