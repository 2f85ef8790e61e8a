# SPDX-License-Identifier: GPL-3.0-or-later
"""A float64 reference: least squares, then Newton's method on the likelihood of the signs."""

import numpy as np
from gnuradio.cfosync.sim import channel
from gnuradio.cfosync.sim import onebit as sim_onebit
from scipy.special import log_ndtr


def reference_mle(samples, pilots, snr=30, steps=12):
    """Offsets in cycles per block, with the SNR assumed."""
    count, antennas, length = samples.shape
    users = len(pilots)
    signs = np.ascontiguousarray(samples, complex).view(float)
    time = 2j * np.pi * (np.arange(length) - (length - 1) / 2) / length
    grid = np.linspace(-0.5, 0.5, 17)
    bank = (pilots[:, None] * np.exp(grid[:, None] * time)).reshape(-1, length)
    matched = (np.abs(samples @ bank.conj().T) ** 2).sum(axis=1).reshape(count, users, -1)
    cfo, gains = grid[matched.argmax(axis=-1)], np.zeros((count, antennas, 2 * users))
    for step in range(steps):
        waves = pilots * np.exp(cfo[..., None] * time)
        known = np.concatenate([waves, 1j * waves], axis=1).view(float)
        h = gains[..., :users] + 1j * gains[..., users:]
        slopes = (h[..., None] * (waves * time)[:, None]).view(float)
        margin = signs * (gains @ known)
        ratio = np.exp(-(margin**2) / 2 - log_ndtr(margin)) / np.sqrt(2 * np.pi)
        weight, pull = (ratio * (ratio + margin))[:, :, None], (signs * ratio)[..., None]
        weighted = known[:, None] * weight
        own = weighted @ known[:, None].swapaxes(-1, -2) + np.eye(2 * users) / snr
        cross = weighted @ slopes.swapaxes(-1, -2)
        right = known[:, None] @ pull - gains[..., None] / snr
        solved = np.linalg.solve(own, np.concatenate([cross, right], axis=-1))
        whole = np.concatenate([slopes * weight @ slopes.swapaxes(-1, -2), slopes @ pull], axis=-1)
        left = (whole - cross.swapaxes(-1, -2) @ solved).sum(axis=1)
        change = np.linalg.solve(left[..., :-1] + np.eye(users), left[..., -1:])[..., 0]
        change = np.clip(cfo + np.clip(change, -0.15, 0.15) * (step > 1), -0.5, 0.5) - cfo
        cfo = cfo + change
        gains += solved[..., -1] - (solved[..., :-1] @ change[:, None, :, None])[..., 0]
    return cfo


def paper_blocks(
    rng,
    pilots,
    count,
    snr_db,
    cfo_range=sim_onebit.FULL_RANGE,
    antennas=32,
):
    users = len(pilots)
    channels = sim_onebit.Geometry(sim_onebit.paper_angles(users)).draw(rng, count, antennas, users)
    return sim_onebit.receive(
        rng, pilots, channels, rng.uniform(*cfo_range, (count, users)), snr_db
    )


def _channels(rng, count, antennas, users, rayleigh):
    if rayleigh:
        return channel.noise(rng, count, antennas, users)
    return sim_onebit.Geometry(sim_onebit.paper_angles(users)).draw(rng, count, antennas, users)


def free_running(
    rng,
    pilots,
    count,
    snr_db,
    antennas=8,
    repeats=8,
    max_cfo=0.45,
    gains=1,
    echoes=False,
    rayleigh=True,
    **options,
):
    """Repeated pilots at any delays. The echoes are those at 1.3 and 2.6 samples, -3 and -8 dB."""
    users, length = pilots.shape
    levels = np.sqrt(channel.from_db(np.array([0, -3, -8] if echoes else [0])))
    paths = [level * gains * _channels(rng, count, antennas, users, rayleigh) for level in levels]
    cfo = rng.uniform(-max_cfo, max_cfo, (count, users))
    return sim_onebit.free_running(
        rng,
        pilots,
        np.stack(paths, axis=-1) / np.linalg.norm(levels),
        options.pop("cfo", cfo) + 0 * cfo,
        options.pop("delays", rng.uniform(0, length, (count, users))) + 0 * cfo,
        repeats * length,
        snr_db,
        echoes=(1.3, 2.6) if echoes else (),
        **options,
    )


def lone_bursts(
    rng, pilots, count, snr_db, antennas=32, length=128, gains=1, apart=2, rayleigh=True
):
    """One pilot from each user in every row, the users up to `apart` samples from each other."""
    users, pilot_len = pilots.shape
    delays = rng.uniform(0, length - pilot_len - apart, (count, 1)) + rng.uniform(
        0, apart, (count, users)
    )
    channels = gains * _channels(rng, count, antennas, users, rayleigh)
    cfo = rng.uniform(-0.45, 0.45, (count, users))
    return sim_onebit.free_running(rng, pilots, channels, cfo, delays, length, snr_db, repeat=False)
