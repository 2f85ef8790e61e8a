# SPDX-License-Identifier: GPL-3.0-or-later
"""Tones through mismatched radios."""

import numpy as np

from . import channel

CASE_A, CASE_B = (0.2, 1.0), (1.0, 5.0)  # gain in dB and phase in degrees


def pilot_parts(
    rng: np.random.Generator,
    length: int,
    tone_freq: float,
    cfo: np.ndarray,
    mismatch: tuple[float, float],
) -> tuple[np.ndarray, np.ndarray]:
    """A mismatched transmitter's unit tone and its image: one row of each per offset."""
    branch = 10 ** (mismatch[0] / 20) * np.exp(1j * np.radians(mismatch[1]))
    start, carrier = np.exp(2j * np.pi * rng.random((2, len(cfo), 1)))
    pilot = start * channel.shift(np.ones(length), tone_freq)
    image = (1 - branch) / (1 + branch) * pilot.conj()
    return channel.shift(carrier * pilot, cfo), channel.shift(carrier * image, cfo)


def cramer_rao_bound(wanted: np.ndarray, image: np.ndarray, noise_power: float) -> np.ndarray:
    """The least variance of each row's offset, with both amplitudes unknown."""
    basis = np.linalg.qr(np.stack([wanted, image], axis=-1))[0]
    change = 2 * np.pi * np.arange(wanted.shape[-1]) * (wanted + image)
    absorbed = np.einsum("...nk,...n->...k", basis.conj(), change)
    return noise_power / 2 / ((np.abs(change) ** 2).sum(-1) - (np.abs(absorbed) ** 2).sum(-1))
