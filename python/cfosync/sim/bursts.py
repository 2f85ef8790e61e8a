# SPDX-License-Identifier: GPL-3.0-or-later
"""Schmidl-Cox and Wi-Fi bursts with known starts and offsets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.ofdm_layout import centred_carriers
from .._core.waveform import modulate
from . import channel, wifi_training


@dataclass(frozen=True)
class Scene:
    samples: np.ndarray
    starts: np.ndarray
    cfo: np.ndarray


def random_symbols(
    rng: np.random.Generator, count: int, fft_len: int, used: np.ndarray
) -> np.ndarray:
    """QPSK on the `used` bins, scaled so that the samples have unit power."""
    carriers = np.zeros((count, fft_len), complex)
    carriers[:, used] = channel.qam(rng, 4, count, len(used)) * np.sqrt(fft_len / len(used))
    return carriers


def schmidl_cox_frame(
    rng: np.random.Generator,
    fft_len: int = 64,
    cp_len: int = 16,
    symbols: int = 8,
    even: bool = False,
    occupancy: float = 52 / 64,
) -> np.ndarray:
    """A random two-halves preamble, then data."""
    used = centred_carriers(round(fft_len * occupancy))
    preamble = random_symbols(rng, 1, fft_len, used[used % 2 != even])
    return modulate(np.vstack([preamble, random_symbols(rng, symbols - 1, fft_len, used)]), cp_len)


def wifi_packet(rng: np.random.Generator, symbols: int = 8) -> np.ndarray:
    """The 802.11 short and long training fields, then data."""
    short, long = wifi_training.short_symbol(), wifi_training.long_symbol()
    data = modulate(random_symbols(rng, symbols, 64, centred_carriers(52)), 16)
    return np.concatenate([np.resize(short, 160), long[32:], long, long, data])


def scene(
    rng: np.random.Generator,
    frames: Sequence[np.ndarray],
    snr_db: float,
    max_cfo: float,
    gaps: tuple[int, int] = (200, 600),
    taps: np.ndarray = channel.THREE_PATHS,
) -> Scene:
    """Unit-power frames between random gaps, each with its own offset, in noise."""
    lengths = np.array([len(frame) for frame in frames])
    ends = np.cumsum(lengths + rng.integers(*gaps, size=len(frames), endpoint=True))
    starts = ends - lengths
    cfo = rng.uniform(-max_cfo, max_cfo, len(frames))
    samples = channel.noise(rng, ends[-1] + gaps[0] + len(taps), power=channel.from_db(-snr_db))
    for frame, start, offset in zip(frames, starts, cfo, strict=True):
        received = channel.shift(channel.echo(frame, taps), offset)
        samples[start : start + len(received)] += received * np.exp(2j * np.pi * rng.random())
    return Scene(samples.astype(np.complex64), starts, cfo)
