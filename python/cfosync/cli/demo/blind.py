# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo's blind scene."""

from typing import Any

import numpy as np

from ... import blind_cfo, cfo_corrector
from ..._core.ofdm_layout import Layout, centred_carriers
from ..._core.waveform import demodulate
from ...sim import flow
from ...sim.blind import ofdm_rows
from .outcome import Outcome, draw_constellation

_RATE = 1.92e6


def blind_scene(rng: np.random.Generator, before: Any, after: Any) -> Outcome:
    used, cfo = centred_carriers(72), rng.uniform(2.2, 2.4, 1)
    samples = ofdm_rows(rng, cfo, 25, 420, Layout.checked(128, 9, used), taps=1)[0]
    result = flow.run([blind_cfo(128, 9, used, samp_rate=_RATE), cfo_corrector()], samples[50:])
    for axes, heard in ((before, samples[137:]), (after, result.outputs[0][87:])):
        carriers = demodulate(heard[: 30 * 137], 128, 9)[:, used]
        # The fourth power of QPSK shows the channel's phase.
        phase = np.angle(-np.mean(carriers**4)) / 4
        draw_constellation(axes, carriers * np.exp(-1j * phase) / carriers.std())
    rows = [
        (f"window {k}", cfo[0] * _RATE / 128, hertz)
        for k, hertz in enumerate(result.column("cfo_hz"))
    ]
    return Outcome(
        "no pilots", "OFDM with no pilots and unknown timing, over two subcarriers off", rows
    )
