# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo's sample clock scene."""

from typing import Any

import numpy as np

from ... import blind_cfo
from ..._core.ofdm_layout import centred_carriers
from ..._core.waveform import demodulate, modulate
from ...sim import bursts, channel, flow, radios
from .outcome import Outcome, draw_constellation

_RATE, _CARRIER, _PPM = 1.92e6, 806e6, 31.0
_FFT_LEN, _CP_LEN, _SYMBOLS, _SYMBOLS_SHOWN = 128, 32, 2000, 120


def clock_scene(rng: np.random.Generator, before: Any, after: Any) -> Outcome:
    used, period = centred_carriers(72), _FFT_LEN + _CP_LEN
    sent = modulate(bursts.random_symbols(rng, _SYMBOLS, _FFT_LEN, used), _CP_LEN)
    sender = radios.Radio(_PPM, rng.uniform(0, period))
    link = radios.Link.between(sender, radios.Radio(), _CARRIER / _RATE, radios.Paths())
    samples = radios.receive(rng, link.carry(rng, sent, len(sent))[0], 22)
    estimator = blind_cfo(_FFT_LEN, _CP_LEN, used, samp_rate=_RATE)
    record = flow.run(estimator, samples).records[-1]

    steady = channel.shift(samples, -record["cfo"])
    for axes, ppm in ((before, 0), (after, record["clock_ppm"])):
        times = link.delay + np.arange(_SYMBOLS_SHOWN * period) / (1 + 1e-6 * ppm)
        heard = radios.interpolate(steady, times, radios.ROLLOFFS[0], False)
        carriers = demodulate(heard, _FFT_LEN, _CP_LEN)[:, used]
        # The fourth power of QPSK shows each symbol's common phase.
        phases = np.angle(-np.mean(carriers**4, axis=1, keepdims=True)) / 4
        draw_constellation(axes, carriers * np.exp(-1j * phases) / carriers.std())
    rows = [
        ("carrier", link.cfo * _RATE, record["cfo_hz"]),
        ("clock", 1e-6 * _PPM * _RATE, 1e-6 * record["clock_ppm"] * _RATE),
    ]
    found = f"{record['clock_ppm']:.1f} +- {record['clock_ppm_std']:.1f} ppm"
    story = f"a crystal {_PPM:.0f} ppm fast; the cyclic prefixes alone show {found}"
    return Outcome("a fast crystal", story, rows, ("carrier only", "clock too"))
