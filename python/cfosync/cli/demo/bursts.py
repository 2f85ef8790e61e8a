# SPDX-License-Identifier: GPL-3.0-or-later
"""Demo scenes with OFDM bursts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import iq_mismatch, schmidl_cox, wifi_sync
from ..._core.ofdm_layout import centred_carriers
from ..._core.waveform import demodulate, modulate
from ...sim import bursts, flow
from .outcome import Outcome, draw_constellation

_RATE = 20e6
_WIFI_PREAMBLE, _WIFI_SYMBOLS = 320, 100  # in samples, and after it
_PILOT_CARRIERS, _PILOT_VALUES = [-21, -7, 7, 21], [1, 1, 1, -1]
_DATA_CARRIERS = np.setdiff1d(centred_carriers(52) % 64, np.mod(_PILOT_CARRIERS, 64))


def schmidl_cox_scene(rng: np.random.Generator, before: Any, after: Any) -> Outcome:
    frames = [bursts.schmidl_cox_frame(rng) for _ in range(5)]
    scene, received = _receive(rng, frames, 250e3)
    result = flow.run(schmidl_cox(64, 16, samp_rate=_RATE), received)
    for axes, samples in ((before, received), (after, result.outputs[0])):
        draw_constellation(axes, _equalised(samples, scene, frames, 80))
    story = "OFDM bursts through three paths and IQ mismatch, at 25 dB"
    return Outcome("OFDM bursts", story, _rows(scene, result))


def wifi_scene(rng: np.random.Generator, before: Any, after: Any) -> Outcome:
    frames = [_wifi_packet(rng) for _ in range(5)]
    scene, received = _receive(rng, frames, 450e3)
    for axes, whole_packet in ((before, False), (after, True)):
        result = flow.run(wifi_sync(samp_rate=_RATE, whole_packet=whole_packet), received)
        draw_constellation(axes, _equalised(result.outputs[0], scene, frames, _WIFI_PREAMBLE))
    story = "802.11 packets from five radios, each measured over its whole length"
    return Outcome("long packets", story, _rows(scene, result), ("by preamble", "by whole packet"))


def _wifi_packet(rng: np.random.Generator) -> np.ndarray:
    carriers = bursts.random_symbols(rng, _WIFI_SYMBOLS, 64, centred_carriers(52))
    signs = rng.choice([-1, 1], _WIFI_SYMBOLS)
    carriers[:, _PILOT_CARRIERS] = np.abs(carriers).max() * np.outer(signs, _PILOT_VALUES)
    return np.concatenate([bursts.wifi_packet(rng)[:_WIFI_PREAMBLE], modulate(carriers, 16)])


def _receive(
    rng: np.random.Generator, frames: Sequence[np.ndarray], max_hertz: float
) -> tuple[bursts.Scene, np.ndarray]:
    scene = bursts.scene(rng, frames, 25, max_hertz / _RATE)
    return scene, flow.run(iq_mismatch(0.2, 1.0), scene.samples).outputs[0]


def _equalised(
    samples: np.ndarray, scene: bursts.Scene, frames: Sequence[np.ndarray], preamble: int
) -> np.ndarray:
    symbols = []
    for start, frame in zip(scene.starts, frames, strict=True):
        known = demodulate(frame[preamble:], 64, 16)[0, _DATA_CARRIERS]
        heard = demodulate(samples[start + preamble : start + len(frame)], 64, 16)[
            :, _DATA_CARRIERS
        ]
        # The first data symbol serves as training.
        symbols.append(heard[1:] / heard[0] * known / np.abs(known))
    return np.array(symbols)


def _rows(scene: bursts.Scene, result: flow.Run) -> list[tuple[str, float, float]]:
    nearest = np.abs(result.column("offset")[:, None] - scene.starts).argmin(axis=1)
    return [
        (f"burst {k}", scene.cfo[k] * _RATE, hertz)
        for k, hertz in zip(nearest, result.column("cfo_hz"), strict=True)
    ]
