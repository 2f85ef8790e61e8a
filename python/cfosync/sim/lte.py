# SPDX-License-Identifier: GPL-3.0-or-later
"""LTE's sync signals (3GPP TS 36.211, 6.11), and a downlink that carries them."""

from functools import cache

import numpy as np

from . import channel

SPACING = 15e3
SYNC_CARRIERS = np.r_[-31:0, 1:32]
_ROOTS = np.array([25, 29, 34])


def primary_sync() -> np.ndarray:
    """`(3, 62)`: by the cell's identity modulo 3."""
    n = SYNC_CARRIERS + 31
    return np.exp(-1j * np.pi * _ROOTS[:, None] * n * (n + 1) / 63)


def _m_sequence(*taps: int) -> np.ndarray:
    bits = [0, 0, 0, 0, 1]
    for n in range(26):
        bits.append(sum(bits[n + tap] for tap in taps) % 2)
    return 1 - 2 * np.array(bits)


@cache
def secondary_sync() -> np.ndarray:
    """`(3, 168, 2, 62)`: by the identity's remainder and quotient by 3, and by half of a frame."""
    s, c, z = _m_sequence(0, 2), _m_sequence(0, 3), _m_sequence(0, 1, 2, 4)
    group, n = np.arange(168), np.arange(31)
    q = (group + group // 30 * (group // 30 + 1) // 2) // 30
    m = group + q * (q + 1) // 2
    first = np.stack([m % 31, (m + m // 31 + 1) % 31], axis=1)[..., None]
    sector = np.arange(3)[:, None, None, None]
    even = s[(n + first) % 31] * c[(n + sector) % 31]
    odd = s[(n + first[:, ::-1]) % 31] * c[(n + sector + 3) % 31] * z[(n + first % 8) % 31]
    return np.stack([even, odd], axis=-1).reshape(3, 168, 2, 62)


def downlink(
    rng: np.random.Generator, frames: int, cell: int, extended_prefix: bool = False
) -> np.ndarray:
    """A fully loaded FDD cell of 3 MHz at 3.84 MS/s, with unit power and random data."""
    prefixes = [64] * 6 if extended_prefix else [20] + [18] * 6
    used = np.r_[-90:0, 1:91]
    grid = np.zeros((frames, 2, 10 * len(prefixes), 256), complex)
    grid[..., used] = channel.qam(rng, 4, *grid.shape[:-1], len(used))
    last = len(prefixes) - 1
    grid[:, :, last - 1 : last + 1, np.r_[-36:37]] = 0
    grid[:, :, last][..., SYNC_CARRIERS] = primary_sync()[cell % 3]
    grid[:, :, last - 1][..., SYNC_CARRIERS] = secondary_sync()[cell % 3, cell // 3]
    slots = np.fft.ifft(grid).reshape(20 * frames, -1) * 256 / np.sqrt(len(used))
    order = [256 * k + np.arange(-prefix, 256) % 256 for k, prefix in enumerate(prefixes)]
    return slots[:, np.concatenate(order)].ravel()
