# SPDX-License-Identifier: GPL-3.0-or-later
"""Uplink MU-MIMO packets through Rayleigh channels."""

from dataclasses import dataclass

import numpy as np

from .. import mumimo
from .._core.waveform import demodulate
from . import channel

RATE, FFT_LEN, CP_LEN, DATA_CARRIERS = 20e6, 256, 32, 234


@dataclass(frozen=True)
class Uplink:
    data: np.ndarray  # (packets, users, symbols, data carriers)
    samples: np.ndarray  # (packets, antennas, n)

    def spectra(self) -> np.ndarray:
        """With perfect timing, and without the preamble."""
        return demodulate(self.samples, FFT_LEN, CP_LEN)[..., 1:, :]


def data_carriers(symbols: np.ndarray) -> np.ndarray:
    training, pilots = mumimo.layout(1)
    order = np.fft.fftshift(np.arange(FFT_LEN))
    return symbols[..., order[((training != 0) & (pilots[0] == 0))[order]]]


def rayleigh_taps(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Eight taps that decay by 1 / e every 50 ns."""
    profile = np.exp(-np.arange(8))
    return channel.noise(rng, *shape, 8) * np.sqrt(profile / profile.sum())


def propagate(sent: np.ndarray, taps: np.ndarray, cfo: np.ndarray) -> np.ndarray:
    """`(users, n)` samples through `(antennas, users, taps)` to `(antennas, n)`."""
    length = sent.shape[-1]
    turned = np.pad(channel.shift(sent, cfo), ((0, 0), (taps.shape[-1] - 1, 0)))
    delayed = np.lib.stride_tricks.sliding_window_view(turned, length, axis=-1)[:, ::-1]
    return taps.reshape(len(taps), -1) @ delayed.reshape(-1, length)


def uplink(
    rng: np.random.Generator,
    taps: np.ndarray,
    cfo: np.ndarray,
    snr_db: float,
    data_symbols: int = 8,
    order: int = 64,
) -> Uplink:
    """One packet for each of `taps`, `(packets, antennas, users, taps)`. The SNR is per user."""
    packets, _, users, _ = taps.shape
    data = channel.qam(rng, order, packets, users, data_symbols, DATA_CARRIERS)
    offsets = np.broadcast_to(cfo, (packets, users))
    samples = np.array(
        [propagate(mumimo.frame(d), h, f) for d, h, f in zip(data, taps, offsets, strict=True)]
    )
    return Uplink(
        data, samples + channel.noise(rng, *samples.shape, power=channel.from_db(-snr_db))
    )


def as_stream(
    rng: np.random.Generator, scene: Uplink, snr_db: float
) -> tuple[np.ndarray, np.ndarray]:
    """The packets after random gaps of noise, `(antennas, n)`, and their starts."""
    antennas, length = scene.samples.shape[1:]
    gaps = rng.integers(50, 900, len(scene.samples))
    pieces = []
    for gap, packet in zip(gaps, scene.samples, strict=True):
        pieces += [channel.noise(rng, antennas, gap, power=channel.from_db(-snr_db)), packet]
    return np.hstack(pieces).astype(np.complex64), np.cumsum(gaps + length) - length


def impair(rng: np.random.Generator, samples: np.ndarray) -> np.ndarray:
    """Phase noise of -41 dBc up to 250 kHz, and a Rapp amplifier (p = 3) backed off by 10 dB."""
    length = samples.shape[-1]
    shape = 1 / np.hypot(1, np.fft.fftfreq(length, 1 / RATE) / 250e3)
    spectrum = channel.noise(rng, *samples.shape, power=2 * channel.from_db(-41)) * shape
    phase = np.fft.ifft(spectrum / np.sqrt(np.mean(shape**2)), norm="ortho").real
    return samples * np.exp(1j * phase) / (1 + (np.abs(samples) ** 2 / 10) ** 3) ** (1 / 6)
