# SPDX-License-Identifier: GPL-3.0-or-later
"""The scene of independent radios, against closed forms."""

import numpy as np
import pytest
from gnuradio.cfosync.sim import radios


def test_one_crystal_moves_carrier_and_clock(rng):
    sender, receiver = radios.Radio(15, 40.3), radios.Radio(-5, 10)
    link = radios.Link.between(sender, receiver, 100, radios.Paths(np.array([[1, 0.5j]]), (0, 2.5)))
    heard = link.carry(rng, np.exp(0.2j * np.pi * np.arange(10)), 50, first=10**6, repeat=True)
    own_time = (10 + (10**6 + np.arange(50)) / (1 - 5e-6) - 40.3) * (1 + 15e-6)
    tone = np.exp(0.2j * np.pi * own_time) * (1 + 0.5j * np.exp(-0.5j * np.pi))
    carrier = np.exp(2j * np.pi * 100 * 20e-6 / (1 - 5e-6) * (10**6 + np.arange(50)))
    np.testing.assert_allclose(heard[0], tone * carrier, atol=3e-3)


def test_the_pulse_is_a_raised_cosine(rng):
    link = radios.Link(radios.Paths(rolloff=0.3), delay=30.25)
    t = np.arange(99) - 35.25
    expected = np.sinc(t) * np.cos(0.3 * np.pi * t) / (1 - (0.6 * t) ** 2)
    np.testing.assert_allclose(link.carry(rng, np.ones(1), 99, sent_at=5)[0], expected, atol=1e-4)


def test_phase_noise_dc_and_noise(rng):
    heard = radios.Link(radios.Paths(phase_noise=1e-4)).carry(rng, np.ones(1), 20_000, repeat=True)
    assert np.diff(np.unwrap(np.angle(heard))).var() == pytest.approx(1e-4, rel=0.05)
    quiet = radios.receive(rng, 0 * heard, 20, dc_db=-10)
    assert (abs(quiet.mean()) ** 2, quiet.var()) == pytest.approx((0.1, 0.01), rel=0.05)
