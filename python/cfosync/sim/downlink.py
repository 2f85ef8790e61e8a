# SPDX-License-Identifier: GPL-3.0-or-later
"""The massive MIMO downlink with 1-bit DACs. Offsets are in subcarriers, and SNR is the total
transmit power over a user's noise."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import onebit_quantizer, schmidl_cox
from .._core.ofdm_layout import centred_carriers
from .._core.waveform import demodulate, modulate
from . import channel, flow

DATA_SYMBOLS = 10


def one_bit_dacs(samples: np.ndarray) -> np.ndarray:
    """`(antennas, n)` through the quantiser block, at a total power of 1."""
    signs = flow.through(onebit_quantizer(), samples.astype(np.complex64), np.complex64)
    return signs.reshape(samples.shape) / np.float32(np.sqrt(2 * len(samples)))


def zero_forcing(channels: np.ndarray) -> np.ndarray:
    """`(..., users, antennas)` -> `(..., antennas, users)`, at a mean total power of 1."""
    precoder = np.linalg.solve(channels @ channels.conj().swapaxes(-1, -2), channels)
    precoder = precoder.conj().swapaxes(-1, -2)
    return precoder / np.sqrt(np.mean(np.sum(np.abs(precoder) ** 2, axis=(-2, -1))))


def sindr(
    channels: np.ndarray,
    noise_power: float,
    timing: int,
    cfo: float,
    one_bit: bool = True,
    fft_len: int = 32,
    cp_len: int = 16,
) -> np.ndarray:
    """Each user's ratio by equation (18): a flat `(users, antennas)` channel, zero forcing."""
    precoder, antennas = zero_forcing(channels), channels.shape[1]
    distortion = np.zeros(len(channels))
    if one_bit:
        covariance = precoder @ precoder.conj().T
        scale = np.diag(covariance).real ** -0.5
        unit = np.clip((scale[:, None] * covariance * scale).view(float), -1, 1)
        error = 2 / (np.pi * antennas) * (np.arcsin(unit) - unit).view(complex)
        distortion = np.einsum("ub,bc,uc->u", channels, error, channels.conj()).real
        precoder = np.sqrt(2 / (np.pi * antennas)) * scale[:, None] * precoder
    gains = np.abs(channels @ precoder) ** 2
    inside = 1 - max(abs(timing) - cp_len / 2, 0) / fft_len
    useful = np.diag(gains) * (inside * np.sinc(cfo * inside) / np.sinc(cfo / fft_len)) ** 2
    # What is not useful of a user's own power is ISI or ICI: (19) and (20) add up to that.
    return useful / (gains.sum(axis=1) - useful + distortion + noise_power)


def simulated_sindr(
    rng: np.random.Generator,
    channels: np.ndarray,
    cases: list[tuple[int, float]],
    one_bit: bool,
    symbols: int = 100,
) -> np.ndarray:
    """The same for each (timing, cfo), measured on Gaussian symbols with noise at 0 dB."""
    sent = channel.noise(rng, len(channels), symbols + 2, 32)
    samples = zero_forcing(channels) @ modulate(sent, 16)
    heard = channels @ (one_bit_dacs(samples) if one_bit else samples)
    heard = heard + channel.noise(rng, *heard.shape)
    ratios = []
    for timing, cfo in cases:
        carriers = demodulate(
            channel.shift(heard[:, 40 + timing :][:, : 48 * symbols], cfo / 32), 32, 16
        )
        turns = (timing - 8) * np.arange(32) / 32 + cfo * 1.5 * np.arange(symbols)[:, None]
        known = sent[:, 1:-1] * np.exp(2j * np.pi * turns)
        gain = np.sum(carriers * known.conj(), axis=(1, 2)) / np.sum(
            np.abs(known) ** 2, axis=(1, 2)
        )
        rest = np.mean(np.abs(carriers - gain[:, None, None] * known) ** 2, axis=(1, 2))
        ratios.append(np.abs(gain) ** 2 / rest)
    return np.array(ratios)


@dataclass(frozen=True)
class Reception:
    samples: np.ndarray  # every user's stream, one after the other
    starts: np.ndarray
    cfo: np.ndarray


class Downlink:
    """One channel draw and one frame: data, a preamble on the even carriers, training, data."""

    def __init__(
        self,
        rng: np.random.Generator,
        antennas: int = 128,
        users: int = 8,
        fft_len: int = 2048,
        cp_len: int = 144,
        carriers: int = 1200,
        taps: int = 10,
    ) -> None:
        self.fft_len, self.cp_len, self.used = fft_len, cp_len, centred_carriers(carriers)
        self.paths = channel.noise(rng, taps, users, antennas, power=1 / taps).astype(np.complex64)
        delays = np.exp(-2j * np.pi * np.outer(self.used, np.arange(taps)) / fft_len)
        precoder = zero_forcing(np.tensordot(delays.astype(np.complex64), self.paths, 1))
        self.sent = channel.qam(rng, 4, carriers, users, DATA_SYMBOLS + 4)
        self.sent[:, :, 1] *= np.sqrt(2) * (self.used % 2 == 0)[:, None]
        grid = np.zeros((antennas, DATA_SYMBOLS + 4, fft_len), np.complex64)
        grid[..., self.used] = (precoder @ self.sent).transpose(1, 2, 0) * np.sqrt(
            fft_len / carriers
        )
        self._samples = modulate(grid, cp_len).astype(np.complex64)

    def at_users(self, one_bit: bool) -> np.ndarray:
        """`(users, n)`, before noise and offsets."""
        by_path = self.paths @ (one_bit_dacs(self._samples) if one_bit else self._samples)
        return np.sum([np.roll(part, delay, axis=-1) for delay, part in enumerate(by_path)], axis=0)

    def receive(self, rng: np.random.Generator, clean: np.ndarray, snr_db: float) -> Reception:
        (users, length), symbol = clean.shape, self.fft_len + self.cp_len
        cfo, late = rng.uniform(-0.95, 0.95, users), rng.integers(self.fft_len // 2, size=users)
        rows = [np.roll(row, shift) for row, shift in zip(clean, late, strict=True)]
        noise = channel.noise(rng, users, length, power=channel.from_db(-snr_db))
        samples = channel.shift(np.array(rows), cfo / self.fft_len) + noise
        return Reception(samples.ravel(), length * np.arange(users) + symbol + late, cfo)

    def synchronise(self, heard: Reception, **options: Any) -> tuple[np.ndarray, np.ndarray, int]:
        """Each user's timing error and offset, NaN if missed; and the extra triggers."""
        block = schmidl_cox(self.fft_len, self.cp_len, True, correct=False, **options)
        run = flow.run(block, heard.samples, outputs=0)
        timing, cfo = np.full((2, len(heard.starts)), np.nan)
        for record in run.records:
            user = np.abs(heard.starts - record["offset"]).argmin()
            if abs(record["offset"] - heard.starts[user]) < self.fft_len / 2:
                timing[user] = record["offset"] - heard.starts[user]
                cfo[user] = record["cfo"] * self.fft_len
        return timing, cfo, len(run.records) - np.isfinite(timing).sum()

    def bit_errors(
        self, heard: Reception, timing: np.ndarray, cfo: np.ndarray, track_phase: bool = False
    ) -> np.ndarray:
        """Each user's bit error rate after LS channel estimation; a half without sync."""
        symbol, rates = self.fft_len + self.cp_len, np.full(len(cfo), 0.5)
        for user in np.flatnonzero(np.isfinite(timing)):
            first = heard.starts[user] + int(timing[user]) + symbol - self.cp_len // 2
            samples = heard.samples.take(
                first + np.arange((DATA_SYMBOLS + 1) * symbol), mode="clip"
            )
            samples = channel.shift(samples, -cfo[user] / self.fft_len)
            carriers = demodulate(samples, self.fft_len, self.cp_len)[:, self.used]
            sent = self.sent[:, user, 2:-1].T
            matched = carriers[1:] * (carriers[0] / sent[0]).conj()
            for index in range(DATA_SYMBOLS if track_phase else 0):
                for _ in range(2):
                    decided = np.sign(matched[index].real) + 1j * np.sign(matched[index].imag)
                    matched[index:] *= np.exp(-1j * np.angle(np.vdot(decided, matched[index])))
            wrong = (matched.real * sent[1:].real < 0, matched.imag * sent[1:].imag < 0)
            rates[user] = np.mean(wrong)
        return rates


def closed_form_variance(clean: np.ndarray, snr_db: float, fft_len: int) -> np.ndarray:
    """Of the Schmidl-Cox offset, at each user's received SNR."""
    snr = np.mean(np.abs(clean) ** 2, axis=-1) * channel.from_db(snr_db)
    return (1 + 2 * snr) / (np.pi**2 * fft_len * snr**2)
