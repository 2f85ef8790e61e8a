# SPDX-License-Identifier: GPL-3.0-or-later
"""Burst scenes with the stock sync words, scoring, and a float64 Schmidl-Cox metric."""

from dataclasses import dataclass

import numpy as np
from gnuradio import blocks, digital, gr
from gnuradio.cfosync._core.ofdm_layout import centred_carriers
from gnuradio.cfosync.sim import bursts
from numpy.lib.stride_tricks import sliding_window_view

_STOCK = digital.ofdm_tx()
SYNC_WORDS = np.array([_STOCK.sync_word1, _STOCK.sync_word2], complex)


def stock_frames(payloads, **options):
    """From the stock transmitter, at unit power."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(
        blocks.vector_source_b(payloads.ravel().tolist()),
        blocks.stream_to_tagged_stream(1, 1, payloads.shape[1], "packet_length"),
        digital.ofdm_tx(**options),
        sink,
    )
    graph.run()
    frames = np.reshape(sink.data(), (len(payloads), -1))
    return frames / frames.std()


def stock_scene(rng, count, snr_db, max_cfo=0.8 / 64, **options):
    frames = []
    for _ in range(count):
        carriers = bursts.random_symbols(rng, 8, 64, centred_carriers(52))
        carriers[:2] = np.fft.ifftshift(SYNC_WORDS, axes=1) * np.sqrt(64 / 52)
        frames.append(bursts.modulate(carriers, 16))
    return bursts.scene(rng, frames, snr_db, max_cfo, **options)


@dataclass
class Score:
    found: float  # per cent of the frames
    extra: float  # other triggers, per 100 frames
    error: np.ndarray
    std: np.ndarray

    @property
    def rms(self):
        return np.sqrt(np.mean(self.error**2))

    @property
    def coverage(self):
        return 100 * np.mean(np.abs(self.error) < 2 * self.std)


def score(result, scene, tolerance=8):
    nearest = np.abs(result.offset[:, None] - scene.starts).argmin(axis=1)
    timely = np.abs(result.offset - scene.starts[nearest]) <= tolerance
    found, frames = len(set(nearest[timely])), len(scene.starts)
    return Score(
        100 * found / frames,
        100 * (len(result.offset) - found) / frames,
        (result.cfo - scene.cfo[nearest])[timely],
        result.cfo_std[timely],
    )


def reference_metric(samples, fft_len, cp_len):
    half = fft_len // 2
    windows = sliding_window_view(samples.astype(complex), half + cp_len)
    windows = windows - windows.mean(axis=1, keepdims=True)
    early, late = windows[:-half], windows[half:]
    energy = (np.abs(early) ** 2 + np.abs(late) ** 2).sum(axis=1) / 2
    return np.abs((early.conj() * late).sum(axis=1) / energy) ** 2


def signs(samples):
    return np.where(samples.real < 0, -1, 1) + 1j * np.where(samples.imag < 0, -1, 1)
