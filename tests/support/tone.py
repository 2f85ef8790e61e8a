# SPDX-License-Identifier: GPL-3.0-or-later
"""A float64 reference: the tone and a transmitter's image, fitted to every sample."""

import numpy as np


def reference_mle(frames, tone_freq, steps=2):
    length = frames.shape[-1]
    time = np.arange(length) - (length - 1) / 2
    spectrum = np.fft.fft(frames)
    peak = np.abs(spectrum).argmax(axis=1)
    below, at, above = (spectrum[np.arange(len(frames)), (peak + k) % length] for k in (-1, 0, 1))
    cfo = (peak + ((below - above) / (2 * at - below - above)).real) / length - tone_freq
    basis = np.linalg.qr(np.exp(2j * np.pi * np.outer(time, [tone_freq, -tone_freq])))[0]
    for _ in range(steps):
        turned = frames * np.exp(-2j * np.pi * cfo[:, None] * time)
        model = turned @ basis.conj() @ basis.T
        change = 2j * np.pi * time * model
        change -= change @ basis.conj() @ basis.T
        cfo += (change.conj() * (turned - model)).real.sum(1) / (np.abs(change) ** 2).sum(1)
    return (cfo + 0.5) % 1 - 0.5


def reference_bin_fit(frames, tone_freq):
    """The same fit on 20 DFT bins: the fastest that NumPy does it."""
    length = frames.shape[-1]
    spectrum = np.fft.fft(frames)
    peak = np.abs(spectrum).argmax(axis=1)[:, None]
    apart = 2 * tone_freq * length
    bins = np.hstack([peak + np.arange(-7, 8), peak - round(apart) + np.arange(-2, 3)])
    used = np.hstack([np.ones((len(peak), 15), bool), np.abs(bins[:, 15:] - peak) > 7])
    values = np.take_along_axis(spectrum, bins % length, axis=1)
    below, at, above = values[:, 6:9].T
    position = peak[:, 0] + ((below - above) / (2 * at - below - above)).real
    values = (used * values * np.exp(1j * np.pi * bins * (length - 1) / length))[..., None]

    def shapes(x):
        distance = (x[:, None] - bins)[..., None] - [0, apart]
        return used[..., None] * np.sinc(distance) / np.sinc(distance / length)

    for _ in range(2):
        basis = shapes(position)
        inverse = np.linalg.solve(basis.swapaxes(1, 2) @ basis, basis.swapaxes(1, 2))
        amplitudes = inverse @ values
        change = (shapes(position + 1e-6) - basis) / 1e-6 @ amplitudes
        change -= basis @ (inverse @ change)
        pull = (change.conj() * (values - basis @ amplitudes)).real.sum((1, 2))
        position += pull / (np.abs(change) ** 2).sum((1, 2))
    return (position / length - tone_freq + 0.5) % 1 - 0.5


def receiver_mismatch(samples, gain_db, phase_deg):
    turned = samples * np.exp(-1j * np.radians(phase_deg))
    return samples.real + 1j * 10 ** (gain_db / 20) * turned.imag
