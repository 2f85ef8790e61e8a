# SPDX-License-Identifier: GPL-3.0-or-later
"""Impairments between a transmitter and a receiver."""

import numpy as np

THREE_PATHS = np.array([1, 0.4 - 0.3j, 0, 0.15 + 0.2j])


def noise(rng: np.random.Generator, *shape: int, power: float = 1.0) -> np.ndarray:
    """Circular Gaussian noise."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] * np.sqrt(power / 2)


def from_db(decibels: float) -> float:
    return 10 ** (decibels / 10)


def shift(samples: np.ndarray, cfo: float | np.ndarray) -> np.ndarray:
    """Move the last axis up by `cfo` cycles per sample; an array holds one offset per row."""
    turns = np.asarray(cfo)[..., None] * np.arange(samples.shape[-1])
    return samples * np.exp(2j * np.pi * turns)


def echo(samples: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Filter by `taps`, keeping the power and letting the echoes ring out."""
    filtered = np.convolve(samples, taps)
    return filtered * np.linalg.norm(samples) / np.linalg.norm(filtered)


def qam(rng: np.random.Generator, order: int, *shape: int) -> np.ndarray:
    """Random square-QAM symbols of unit mean power."""
    side = round(np.sqrt(order))
    levels = 2.0 * rng.integers(side, size=(*shape, 2)) - (side - 1)
    return levels.view(complex)[..., 0] / np.sqrt(2 * (order - 1) / 3)
