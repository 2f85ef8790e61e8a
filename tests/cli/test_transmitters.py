# SPDX-License-Identifier: GPL-3.0-or-later
"""The summary of a recording with several transmitters."""

import re

import numpy as np
import pytest
from gnuradio.cfosync.cli.estimate.summary import Track
from gnuradio.cfosync.cli.estimate.transmitters import Transmitters
from gnuradio.cfosync.sim import bursts, channel
from support.command import cfosync, save_sigmf

RATE = 20e6


@pytest.mark.parametrize(
    ("counts", "scatter", "stated"),
    [
        ({-35e3: 50_000}, 600, 80),
        ({-35e3: 30}, 3000, 3000),
        ({0: 1}, 600, 80),
        ({-35e3: 20_000, -23e3: 20_000}, 600, 80),
        ({-35e3: 50_000, 9e3: 3, 90e3: 200}, 600, 80),
        ({0: 500, 25e3: 500}, 3000, 3000),
    ],
)
def test_each_transmitter_is_one_group(rng, counts, scatter, stated):
    transmitters = Transmitters()
    for hertz, count in counts.items():
        for value in rng.normal(hertz, scatter, count):
            transmitters.add(value / RATE, stated / RATE)
    groups = transmitters.groups()
    assert [group.count for group in groups] == list(counts.values())
    for group, hertz in zip(groups, counts, strict=True):
        assert abs(group.cfo - hertz / RATE) < 4 * group.error
        assert group.error * RATE < 2 * scatter / group.count**0.5


def test_thinning_keeps_transmitters_that_take_turns():
    track = Track()
    for index in range(70_000):
        track.add({"cfo": index % 2})
    assert track["cfo"].mean() == pytest.approx(0.5, abs=0.03)


def test_the_summary_gives_groups_and_no_pooled_median(rng, tmp_path):
    packets = [
        channel.shift(np.pad(bursts.wifi_packet(rng), 200), hertz / RATE)
        for hertz in [30e3, 42e3] * 100
    ]
    samples = np.hstack(packets)
    samples += channel.noise(rng, len(samples), power=1e-3 * samples.var())
    text = cfosync("estimate", "wifi", save_sigmf(tmp_path / "two", samples, RATE)).stdout
    found = np.array(re.findall(r"group +(\d+) at (\S+) ", text), float)
    np.testing.assert_allclose(found, [[100, 30e3], [100, 42e3]], rtol=0, atol=100)
    assert list(found[:, 0]) == [100, 100] and not re.search(r"median +[-+]", text)
