# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDM modulation."""

import numpy as np


def modulate(carriers: np.ndarray, cp_len: int) -> np.ndarray:
    """`(..., symbols, fft_len)` carriers, DC first, as samples with prefixes. Keeps the power."""
    symbols = np.fft.ifft(carriers, norm="ortho")
    extended = np.concatenate([symbols[..., symbols.shape[-1] - cp_len :], symbols], axis=-1)
    return extended.reshape(*carriers.shape[:-2], -1)


def demodulate(samples: np.ndarray, fft_len: int, cp_len: int) -> np.ndarray:
    """The inverse, for samples that start at a prefix."""
    symbols = samples.reshape(*samples.shape[:-1], -1, fft_len + cp_len)
    return np.fft.fft(symbols[..., cp_len:], norm="ortho")
