# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' pilots at an antenna array with 1-bit converters. Offsets are in cycles per pilot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import channel, radios

FULL_RANGE, PAPER_RANGE = (-0.5, 0.5), (0.2, 0.25)


def paper_angles(users: int) -> tuple[float, ...]:
    return tuple(50.0 + 20 * user for user in range(users))


@dataclass(frozen=True, eq=False)
class Geometry:
    """Each user arrives by two rays within `spread` degrees of its mean angle."""

    angles: tuple[float, ...] | None = None  # anywhere if None
    spread: float = 10
    spacing: float = 0.5  # wavelengths, along a line
    positions: np.ndarray | None = None  # (antennas, 2) in wavelengths, instead of the line
    measured: np.ndarray | None = None  # (draws, antennas, users), instead of all that

    def draw(self, rng: np.random.Generator, count: int, antennas: int, users: int) -> np.ndarray:
        """`(count, antennas, users)` channels of unit mean power."""
        if self.measured is not None:
            draws, _, known = self.measured.shape
            rows = rng.integers(draws, size=(count, 1))
            columns = rng.random((count, known)).argsort(axis=1)[:, :users]
            picked = self.measured[rows, :antennas, columns].swapaxes(1, 2)
            turns = np.exp(2j * np.pi * rng.random((count, 1, users)))
            return picked * turns / np.sqrt(np.mean(np.abs(self.measured) ** 2))
        means = (
            rng.uniform(20, 160, (count, users)) if self.angles is None else np.array(self.angles)
        )
        rays = np.radians(
            means[..., None] + rng.uniform(-self.spread, self.spread, (count, users, 2))
        )
        line = np.outer(np.arange(antennas), [self.spacing, 0])
        x, y = (line if self.positions is None else self.positions[:antennas]).T[..., None, None]
        steering = np.exp(-2j * np.pi * (x * np.cos(rays[:, None]) + y * np.sin(rays[:, None])))
        return (steering * channel.noise(rng, count, 1, users, 2, power=0.5)).sum(axis=-1)


@dataclass(frozen=True)
class Blocks:
    samples: np.ndarray  # (count, antennas, length)
    cfo: np.ndarray  # (count, users)
    channels: np.ndarray  # (count, antennas, users)


def turned_pilots(pilots: np.ndarray, cfo: np.ndarray) -> np.ndarray:
    return channel.shift(pilots, cfo / pilots.shape[-1])


def receive(
    rng: np.random.Generator,
    pilots: np.ndarray,
    channels: np.ndarray,
    cfo: np.ndarray,
    snr_db: ArrayLike,
    quantised: bool = True,
) -> Blocks:
    """`snr_db` is one value, or one for each block."""
    clean = (channels @ turned_pilots(pilots, cfo)).astype(np.complex64).view(np.float32)
    deviation = np.reshape(np.sqrt(0.5 / 10 ** (np.asarray(snr_db) / 10)), (-1, 1, 1))
    parts = clean + deviation.astype(np.float32) * rng.standard_normal(clean.shape, np.float32)
    if quantised:
        parts = np.where(parts < 0, np.float32(-1), np.float32(1))
    return Blocks(parts.view(np.complex64), cfo, channels)


@dataclass(frozen=True)
class Heard:
    samples: np.ndarray  # (count, antennas, n)
    cfo: np.ndarray  # (count, users)
    delay: np.ndarray  # (count, users), in samples


def free_running(
    rng: np.random.Generator,
    pilots: np.ndarray,
    channels: np.ndarray,
    cfo: np.ndarray,
    delays: np.ndarray,
    length: int,
    snr_db: float,
    *,
    repeat: bool = True,
    echoes: Sequence[float] = (),
    phase_noise: float = 0,
    dc_db: float = -np.inf,
) -> Heard:
    """Users on radios of their own, whose offsets and delays are given, `(count, users)`.

    `channels` is `(count, antennas, users)`, with a last axis of paths if there are `echoes`. The
    sample clocks and the pulses are drawn.
    """
    gains = channels.reshape(*channels.shape[:3], -1)
    heard = np.zeros((*channels.shape[:2], length), complex)
    for trial, user in np.ndindex(cfo.shape):
        paths = radios.Paths(
            gains[trial, :, user], (0, *echoes), rng.uniform(*radios.ROLLOFFS), phase_noise
        )
        pace = radios.Radio.draw(rng, 0).pace / radios.Radio.draw(rng, 0).pace
        link = radios.Link(paths, cfo[trial, user] / pilots.shape[1], delays[trial, user], pace)
        heard[trial] += link.carry(rng, pilots[user], length, repeat=repeat)
    return Heard(radios.receive(rng, heard, snr_db, dc_db), cfo, delays)


def cramer_rao_bound(
    blocks: Blocks, pilots: np.ndarray, snr_db: float, quantised: bool
) -> np.ndarray:
    """The least variance of each offset, `(count, users)`, with the channels unknown."""
    from scipy.special import log_ndtr

    users, length = pilots.shape
    gain = np.sqrt(2 * channel.from_db(snr_db))
    time = 2j * np.pi * (np.arange(length) - (length - 1) / 2) / length
    bounds = []
    for h, sent in zip(blocks.channels, gain * turned_pilots(pilots, blocks.cfo), strict=True):
        level = (h @ sent).view(float)
        known = np.broadcast_to(np.vstack([sent, 1j * sent]), (len(h), 2 * users, length))
        slopes = np.concatenate([known, h[..., None] * sent * time], axis=1)
        slopes = np.ascontiguousarray(slopes).view(float)
        weight = np.exp(-(level**2) - log_ndtr(level) - log_ndtr(-level)) / (2 * np.pi)
        fisher = (slopes * weight[:, None] if quantised else slopes) @ slopes.swapaxes(1, 2)
        own, cross = fisher[:, :-users, :-users], fisher[:, :-users, -users:]
        absorbed = cross.swapaxes(1, 2) @ np.linalg.solve(own + 1e-9 * np.eye(2 * users), cross)
        left = (fisher[:, -users:, -users:] - absorbed).sum(axis=0)
        bounds.append(np.abs(np.diag(np.linalg.inv(left + 1e-9 * np.eye(users)))))
    return np.array(bounds)
