# SPDX-License-Identifier: GPL-3.0-or-later
"""Tones through mismatched radios."""

from typing import Any

import numpy as np

from . import channel, wifi_training

CASE_A, CASE_B = (0.2, 1.0), (1.0, 5.0)  # gain in dB and phase in degrees
# The I filter is [0, 1] and the Q filter [0.1, 1].
FILTERED_CASE_B = (*CASE_B, 0.1)
_PAPER_CHANNEL = np.array([1, 0.5, 0.3]) * np.exp(1j * np.array([1.38, 0.30, -2.02]))


def _q_over_i(frequency: Any, gain_db: float, phase_deg: float, precursor: float = 0) -> Any:
    flat = 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))
    return flat * (1 + precursor * np.exp(2j * np.pi * frequency))


def pilot_parts(
    rng: np.random.Generator,
    length: int,
    tone_freq: float,
    cfo: np.ndarray,
    mismatch: tuple[float, ...],
) -> tuple[np.ndarray, np.ndarray]:
    """A mismatched transmitter's unit tone and its image: one row of each per offset."""
    start, carrier = np.exp(2j * np.pi * rng.random((2, len(cfo), 1)))
    pilot = start * channel.shift(np.ones(length), tone_freq)
    image = (
        (1 - _q_over_i(-tone_freq, *mismatch))
        / (1 + _q_over_i(tone_freq, *mismatch))
        * pilot.conj()
    )
    return channel.shift(carrier * pilot, cfo), channel.shift(carrier * image, cfo)


def short_preamble(
    rng: np.random.Generator, cfo: np.ndarray, mismatch: tuple[float, ...]
) -> np.ndarray:
    """Sixteen short training symbols from a mismatched transmitter, through the paper's channel.
    One row of unit power per offset."""
    sent = wifi_training.short_symbol()
    spectrum = np.fft.fft(sent.real) + 1j * np.fft.fft(sent.imag) * _q_over_i(
        np.fft.fftfreq(16, 1), *mismatch
    )
    heard = np.tile(np.fft.ifft(spectrum * np.fft.fft(_PAPER_CHANNEL, 16)), 16)
    carrier = np.exp(2j * np.pi * rng.random((len(cfo), 1)))
    return channel.shift(carrier * heard / np.sqrt(np.mean(np.abs(heard) ** 2)), cfo)


def cramer_rao_bound(wanted: np.ndarray, image: np.ndarray, noise_power: float) -> np.ndarray:
    """The least variance of each row's offset, with both amplitudes unknown."""
    basis = np.linalg.qr(np.stack([wanted, image], axis=-1))[0]
    change = 2 * np.pi * np.arange(wanted.shape[-1]) * (wanted + image)
    absorbed = np.einsum("...nk,...n->...k", basis.conj(), change)
    return noise_power / 2 / ((np.abs(change) ** 2).sum(-1) - (np.abs(absorbed) ** 2).sum(-1))
