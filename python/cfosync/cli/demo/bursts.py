"""Demo scenes with OFDM bursts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import iq_mismatch, schmidl_cox, wifi_sync
from ..._core.ofdm_layout import centred_carriers
from ...sim import bursts, flow
from .outcome import Outcome, draw_constellation

_RATE = 20e6


def schmidl_cox_scene(rng: np.random.Generator, before: Any, after: Any) -> Outcome:
    frames = [bursts.schmidl_cox_frame(rng) for _ in range(5)]
    block = schmidl_cox(64, 16, samp_rate=_RATE)
    rows = _receive(rng, frames, 80, block, 250e3, before, after)
    return Outcome("OFDM bursts through three paths and IQ mismatch, at 25 dB", rows)


def wifi_scene(rng: np.random.Generator, before: Any, after: Any) -> Outcome:
    frames = [bursts.wifi_packet(rng, 7) for _ in range(5)]
    rows = _receive(rng, frames, 320, wifi_sync(samp_rate=_RATE), 450e3, before, after)
    return Outcome("802.11 packets from five radios through the same channel", rows)


def _receive(
    rng: np.random.Generator,
    frames: Sequence[np.ndarray],
    preamble: int,
    block: Any,
    max_hertz: float,
    before: Any,
    after: Any,
) -> list[tuple[str, float, float]]:
    scene = bursts.scene(rng, frames, 25, max_hertz / _RATE)
    received = flow.run(iq_mismatch(0.2, 1.0), scene.samples).outputs[0]
    result = flow.run(block, received)

    def carriers(samples: np.ndarray) -> np.ndarray:
        return np.fft.fft(samples.reshape(-1, 80)[:, 16:])[:, centred_carriers(52)]

    sent = [carriers(frame[preamble:]) for frame in frames]
    for axes, samples in ((before, received), (after, result.outputs[0])):
        equalised = []
        for start, frame, known in zip(scene.starts, frames, sent, strict=True):
            heard = carriers(samples[start + preamble : start + len(frame)])
            # The first data symbol serves as training.
            equalised.append(heard[1:] / heard[0] * known[0] / np.abs(known[0]))
        draw_constellation(axes, np.array(equalised))

    nearest = np.abs(result.column("offset")[:, None] - scene.starts).argmin(axis=1)
    return [
        (f"burst {k}", scene.cfo[k] * _RATE, hertz)
        for k, hertz in zip(nearest, result.column("cfo_hz"), strict=True)
    ]
