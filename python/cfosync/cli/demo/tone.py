# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo's tone scene."""

from typing import Any

import numpy as np

from ... import cfo_corrector, iq_corrector, iq_mismatch, ls_dft_cfo
from ...sim import channel, flow
from .outcome import Outcome

_RATE, _TONE, _WINDOW = 1e6, 100e3, 4096


def tone_scene(rng: np.random.Generator, before: Any, after: Any) -> Outcome:
    cfo = rng.uniform(20e3, 60e3)
    sent = channel.shift(np.ones(3 * _WINDOW), (_TONE + cfo) / _RATE)
    sent += channel.noise(rng, len(sent), power=0.01)
    received = flow.run(iq_mismatch(1, 5, dc=0.1), sent).outputs[0]
    estimator = ls_dft_cfo(_WINDOW, _TONE, samp_rate=_RATE)
    result = flow.run([estimator, iq_corrector(mode="records"), cfo_corrector()], received)

    kilohertz = np.fft.fftshift(np.fft.fftfreq(_WINDOW, 1e3 / _RATE))
    taper = np.blackman(_WINDOW)
    for axes, samples in ((before, received), (after, result.outputs[0])):
        bins = np.fft.fftshift(np.fft.fft(samples[:_WINDOW] * taper)) / taper.sum()
        axes.axvline(_TONE / 1e3, color="C2", lw=4, alpha=0.3)
        axes.plot(kilohertz, 20 * np.log10(np.abs(bins)), lw=0.6)
        axes.set(xlim=(-250, 250), ylim=(-65, 5), box_aspect=1)
        axes.set_xticks([-150, 0, 150])
        axes.set_xlabel("kHz", labelpad=0)
    before.set_yticks([-60, -30, 0])
    before.set_ylabel("dB", labelpad=0)
    after.set_yticks([])
    rows = [(f"window {k}", cfo, hertz) for k, hertz in enumerate(result.column("cfo_hz"))]
    return Outcome(
        "IQ image and DC", "a 100 kHz pilot with an image at -23 dBc and DC, at 20 dB", rows
    )
