# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios that share no clock. Times are in samples, and frequencies in cycles per sample."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from . import channel

CRYSTAL_PPM = 20
ROLLOFFS = (0.1, 0.35)

# Samples either side: the slowest pulse is 60 dB down by then. The table's steps err less.
_PULSE_REACH, _PULSE_PHASES = 24, 2048
_PIECE = 4096  # samples interpolated at once, which stay in the cache


@dataclass(frozen=True)
class Radio:
    """One crystal sets its carrier and its sample clock."""

    ppm: float = 0  # positive if fast
    start: float = 0  # the true time of its sample 0

    @classmethod
    def draw(cls, rng: np.random.Generator, latest_start: float) -> "Radio":
        return cls(rng.uniform(-CRYSTAL_PPM, CRYSTAL_PPM), rng.uniform(0, latest_start))

    @property
    def pace(self) -> float:
        return 1 + 1e-6 * self.ppm


@dataclass(frozen=True, eq=False)
class Paths:
    """What lies between two radios."""

    gains: np.ndarray = field(default_factory=lambda: np.ones((1, 1)))  # (antennas, paths)
    delays: ArrayLike = (0,)
    rolloff: float = 0.25  # of the raised cosine that both radios' filters make together
    phase_noise: float = 0  # the variance that the phase gains in a sample, in radians squared


@dataclass(frozen=True, eq=False)
class Link:
    """A transmitter as one receiver hears it, counted in the receiver's samples."""

    paths: Paths
    cfo: float = 0
    delay: float = 0  # when the transmitter's sample 0 arrives
    pace: float = 1  # the transmitter's samples for each of the receiver's

    @classmethod
    def between(cls, sender: Radio, receiver: Radio, carrier: float, paths: Paths) -> "Link":
        """`carrier` is the nominal frequency over the nominal sample rate."""
        pace = sender.pace / receiver.pace
        return cls(
            paths, carrier * (pace - 1), (sender.start - receiver.start) * receiver.pace, pace
        )

    def arrival(self, sample: float) -> float:
        """When one of the transmitter's samples arrives."""
        return self.delay + sample / self.pace

    def carry(
        self,
        rng: np.random.Generator,
        sent: np.ndarray,
        count: int,
        first: int = 0,
        sent_at: float = 0,
        repeat: bool = False,
    ) -> np.ndarray:
        """The receiver's samples `first` to `first + count`, `(antennas, count)`, without noise.

        `sent` starts at the transmitter's sample `sent_at`, and with `repeat` has no start or end.
        """
        samples = np.arange(count)
        times = (first - self.arrival(sent_at) + samples) * self.pace
        delays = np.asarray(self.paths.delays, float)
        echoes = [interpolate(sent, times - delay, self.paths.rolloff, repeat) for delay in delays]
        phase = 2 * np.pi * (self.cfo * first % 1 + self.cfo * samples)
        if self.paths.phase_noise:
            phase += np.cumsum(rng.normal(0, np.sqrt(self.paths.phase_noise), count))
        return self.paths.gains @ (np.array(echoes) * np.exp(1j * phase))


def receive(
    rng: np.random.Generator, heard: np.ndarray, snr_db: float, dc_db: float = -np.inf
) -> np.ndarray:
    """Adds the receiver's noise, and its DC on each antenna. Both are relative to unit power."""
    dc = np.sqrt(channel.from_db(dc_db)) * np.exp(2j * np.pi * rng.random((*heard.shape[:-1], 1)))
    noise = channel.noise(rng, *heard.shape, power=channel.from_db(-snr_db))
    return (heard + dc + noise).astype(np.complex64)


def interpolate(sent: np.ndarray, times: np.ndarray, rolloff: float, repeat: bool) -> np.ndarray:
    """`sent` through a raised cosine, at any `times`."""
    whole, phase = np.divmod(np.round(times * _PULSE_PHASES).astype(int), _PULSE_PHASES)
    span = 2 * _PULSE_REACH
    if repeat:
        padded, whole = (
            sent.take(np.arange(1 - _PULSE_REACH, len(sent) + _PULSE_REACH), mode="wrap"),
            whole % len(sent),
        )
    else:
        padded = np.pad(sent, span)
        whole = np.clip(whole + _PULSE_REACH + 1, 0, len(sent) + span)
    windows = np.lib.stride_tricks.sliding_window_view(padded.astype(np.complex64), span)
    pulse = _pulse(round(rolloff, 2))
    pieces = [
        np.einsum("nk,nk->n", windows[whole[n : n + _PIECE]], pulse[phase[n : n + _PIECE]])
        for n in range(0, len(times), _PIECE)
    ]
    return np.concatenate(pieces)


@lru_cache(maxsize=64)
def _pulse(rolloff: float) -> np.ndarray:
    """`(phases, taps)`: the weights of the samples around each fraction of a sample."""
    t = np.arange(_PULSE_PHASES)[:, None] / _PULSE_PHASES - np.arange(
        1 - _PULSE_REACH, _PULSE_REACH + 1
    )
    # The usual cos(x) / (1 - x^2), written without its poles.
    taper = np.pi / 4 * (np.sinc(rolloff * t + 0.5) + np.sinc(rolloff * t - 0.5))
    return (np.sinc(t) * taper).astype(np.float32)
