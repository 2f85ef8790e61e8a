# SPDX-License-Identifier: GPL-3.0-or-later
"""Continuous OFDM without pilots. Offsets are in subcarriers."""

import numpy as np
from numpy.typing import ArrayLike

from .._core.ofdm_layout import Layout
from .._core.waveform import modulate
from . import channel

PAPER_LAYOUT = Layout(64, 11, tuple(range(40)))


def ofdm_rows(
    rng: np.random.Generator,
    cfo: np.ndarray,
    snr_db: ArrayLike,
    symbols: int = 10,
    layout: Layout = PAPER_LAYOUT,
    taps: int = 10,
) -> np.ndarray:
    """One row of QPSK symbols for each offset, each through its own equal-power Rayleigh taps."""
    rows, size, period = len(cfo), layout.fft_len, layout.fft_len + layout.cp_len
    carriers = np.zeros((rows, symbols + 1, size), complex)
    carriers[..., layout.carriers] = channel.qam(rng, 4, rows, symbols + 1, len(layout.carriers))
    sent = modulate(carriers, layout.cp_len)[:, period - taps + 1 :].astype(np.complex64)
    paths = channel.noise(rng, rows, taps, 1, power=size / len(layout.carriers) / taps)
    delayed = np.lib.stride_tricks.sliding_window_view(sent, taps, axis=1)
    heard = np.einsum("rnl,rl->rn", delayed, paths[..., 0].astype(np.complex64))
    # The turn within a symbol times the turn between them: far fewer exponentials.
    within = channel.shift(np.ones(period), cfo / size).astype(np.complex64)
    between = channel.shift(np.ones(symbols), cfo * period / size).astype(np.complex64)
    heard *= (between[:, :, None] * within[:, None]).reshape(rows, -1)
    deviation = np.reshape(np.sqrt(0.5 / 10 ** (np.asarray(snr_db) / 10)), (-1, 1)).astype(
        np.float32
    )
    return heard + deviation * rng.standard_normal((rows, 2 * heard.shape[1]), np.float32).view(
        np.complex64
    )


def within_range(guess: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    """As if told the range: slips past it are undone, and near misses clipped."""
    beyond = guess - np.clip(guess, limits[0] - 0.1, limits[1] + 0.1)
    return np.clip(guess - np.sign(beyond) * np.ceil(np.abs(beyond)), *limits)
