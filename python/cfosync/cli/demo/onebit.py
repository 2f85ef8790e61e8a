"""The demo's 1-bit array scene."""

from typing import Any

import numpy as np

from ... import onebit, onebit_cfo, resr_cfo
from ...sim import flow
from ...sim import onebit as sim_onebit
from .outcome import Outcome, draw_constellation

_RATE, _LENGTH, _BLOCKS = 1e6, 32, 30


def onebit_scene(rng: np.random.Generator, before: Any, after: Any) -> Outcome:
    pilots, cfo = onebit.pilots(2, _LENGTH), np.array([0.37, -0.22])
    channels = sim_onebit.Geometry(sim_onebit.paper_angles(2)).draw(rng, 1, 32, 2)
    channels /= np.sqrt(np.mean(np.abs(channels) ** 2, axis=1, keepdims=True))
    blocks = sim_onebit.receive(rng, pilots, channels, np.tile(cfo, (_BLOCKS, 1)), 5).samples
    rows = []
    for name, block in ("mle", onebit_cfo(samp_rate=_RATE)), ("resr", resr_cfo(samp_rate=_RATE)):
        result = flow.run(block, np.hstack(list(blocks)), outputs=0)
        hertz = result.column("cfo_hz").reshape(-1, 2)[0]
        rows += [(f"{name} {user}", cfo[user] * _RATE / _LENGTH, hertz[user]) for user in (0, 1)]

    # User 0's beam, with its pilot divided out.
    beam = (np.linalg.pinv(channels[0]) @ blocks)[:, 0] / pilots[0]
    turns = np.outer(result.column("cfo")[::2], np.arange(_LENGTH))
    draw_constellation(before, beam)
    draw_constellation(after, beam * np.exp(-2j * np.pi * turns))
    return Outcome("two users at 32 one-bit antennas, from one block of 32 samples at 5 dB", rows)
