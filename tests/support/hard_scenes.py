# SPDX-License-Identifier: GPL-3.0-or-later
"""The zoo's signals under harsher damage than the cross test's, and how an estimator fares."""

import zlib
from dataclasses import dataclass, replace

import numpy as np
from gnuradio.cfosync.sim import channel, flow

from . import trust, zoo
from .statistics import rms


def _with(specimen, samples):
    return replace(specimen, samples=samples)


def _clicks(rng, specimen):
    samples = specimen.samples.copy()
    places = rng.integers(samples.shape[-1], size=int(10 ** rng.uniform(1, 2.7)))
    samples[..., places] += (
        10 ** rng.uniform(1, 2) * samples.std() * channel.noise(rng, len(places))
    )
    return _with(specimen, samples)


def _spur(rng, specimen):
    place, level = rng.uniform(-0.1, 0.1), specimen.samples.std() * 10 ** rng.uniform(-1, 0.3)
    line = level * channel.shift(np.ones(specimen.samples.shape[-1]), place)
    carriers = np.r_[specimen.carriers, place]
    return replace(specimen, samples=specimen.samples + line, carriers=carriers)


def _keyed(rng, specimen):
    shape, length = specimen.samples.shape, int(10 ** rng.uniform(2.7, 4.3))
    on = np.repeat(rng.random(shape[-1] // length + 1) < 0.6, length)[: shape[-1]]
    floor = channel.noise(rng, *shape, power=0.01 * specimen.samples.var())
    return _with(specimen, specimen.samples * on + floor)


def _echo(rng, specimen):
    late = np.roll(specimen.samples, rng.integers(1, 15), axis=-1)
    return _with(specimen, specimen.samples + 0.8 * np.exp(2j * np.pi * rng.random()) * late)


def _hop(rng, specimen):
    """Halfway, the carrier moves."""
    step, samples = rng.choice([-1, 1]) * 10 ** rng.uniform(-3.5, -1.5), specimen.samples.copy()
    middle = samples.shape[-1] // 2
    samples[..., middle:] = channel.shift(samples[..., middle:], step)
    carriers = np.r_[specimen.carriers, specimen.carriers + step]
    return replace(specimen, samples=samples, carriers=carriers)


def _narrow_noise(rng, specimen):
    shape = specimen.samples.shape
    band = np.abs(np.fft.fftfreq(shape[-1]) - rng.uniform(-0.05, 0.05)) < 10 ** rng.uniform(-3, -1)
    hump = np.fft.ifft(channel.noise(rng, *shape) * band)
    level = specimen.samples.std() / hump.std() * 10 ** rng.uniform(-0.5, 0.3)
    return _with(specimen, specimen.samples + level * hump)


DAMAGE = zoo.DAMAGE | {
    "clicks": _clicks,
    "spur": _spur,
    "keyed": _keyed,
    "echo": _echo,
    "hop": _hop,
    "narrow noise": _narrow_noise,
}


@dataclass(frozen=True)
class Score:
    right: int  # confident records
    wrong: int
    rms: float  # of the right ones' error, in cycles per sample


def scene(signal, damage, snr_db, seed):
    """`snr_db` is against further white noise. The second result is what an array would hear."""
    rng = np.random.default_rng([zlib.crc32(signal.encode()), seed])
    specimen = DAMAGE[damage](rng, zoo.SIMULATED[signal](rng))
    power = specimen.samples.var() * channel.from_db(-snr_db)
    noisy = specimen.samples + channel.noise(rng, *specimen.samples.shape, power=power)
    specimen = _with(specimen, noisy)
    return specimen, trust.at_an_array(rng, specimen)


def score(specimen, array, estimator):
    setting = trust.settings(specimen)[estimator]
    samples = array if setting.inputs > 1 else trust.first_channel(specimen)
    records = flow.run(setting.make(), samples, outputs=0).records
    wrong = trust.wrong_records(specimen, setting, records)
    right = [record for record in filter(trust.is_confident, records) if record not in wrong]
    errors = [0.0] * (not right)
    for record in right:
        middle = record["offset"] + record.get("length", 0) / 2
        error, reach = (
            record["cfo"] - specimen.carriers - specimen.drift * middle,
            record["cfo_range"],
        )
        errors.append(np.abs((error + reach) % (2 * reach) - reach).min(initial=1))
    return Score(len(right), len(wrong), float(rms(errors)))
