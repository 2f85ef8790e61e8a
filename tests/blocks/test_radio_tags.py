# SPDX-License-Identifier: GPL-3.0-or-later
"""What counts as a gap, a retune and the rate, with tags as real sources make them."""

import numpy as np
import pytest
from gnuradio import cfosync
from gnuradio.cfosync.sim import channel, flow
from support.streams import tag, time_tag

RATE, WINDOW, EPOCH = 20e6, 1024, 1_700_000_000
UNBROKEN = list(range(0, 60 * WINDOW, WINDOW))
ROUNDINGS = {
    "a float": lambda t: (EPOCH + t) - EPOCH,
    "microseconds": lambda t: round(t, 6),
    "milliseconds": lambda t: round(t, 3),
    "milliseconds, cut off": lambda t: np.floor(t * 1000) / 1000,
    "milliseconds in a float": lambda t: (EPOCH + round(t, 3)) - EPOCH,
    "stale": lambda t: 0.25,
}


def measure(rng, tags, **options):
    samples = channel.shift(np.ones(60 * WINDOW), 0.1005)
    samples += channel.noise(rng, len(samples), power=0.01)
    block = cfosync.ls_dft_cfo(WINDOW, 0.1 * RATE, samp_rate=RATE, **options)
    return flow.run(block, samples, tags=tags)


def stamps(rounded, lost=0):
    return [
        time_tag(at, EPOCH, rounded(0.25 + (at + lost * (at > 30_000)) / RATE))
        for at in range(0, 60 * WINDOW, 701)
    ]


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_a_rounded_time_is_no_gap(rng, rounding):
    run = measure(rng, stamps(ROUNDINGS[rounding]))
    assert list(run.column("offset")) == UNBROKEN
    np.testing.assert_allclose(
        run.column("rx_time") - EPOCH, 0.25 + np.array(UNBROKEN) / RATE, atol=1.01e-3
    )


@pytest.mark.parametrize(
    ("rounded", "lost"),
    [(float, 1), (ROUNDINGS["a float"], 20), (ROUNDINGS["milliseconds"], 50_000)],
)
def test_a_loss_beyond_the_rounding_is_a_gap(rng, rounded, lost):
    offsets = measure(rng, stamps(rounded, lost)).column("offset")
    assert list(offsets[28:30]) == [28 * WINDOW, 43 * 701]


@pytest.mark.parametrize(
    ("keys", "is_gap"), [(["rx_rate", "rx_freq"], True), (["rx_rate"], False), (["rx_freq"], False)]
)
def test_settings_said_again_mark_an_overflow(rng, keys, is_gap):
    values = {"rx_rate": RATE, "rx_freq": 1e9}
    tags = [tag(0, *item) for item in values.items()] + [tag(1500, k, values[k]) for k in keys]
    assert measure(rng, tags).records[1]["offset"] == (1500 if is_gap else WINDOW)


def test_gaps_that_leave_no_room_are_told_once(rng, capfd):
    assert not measure(rng, [time_tag(at, at) for at in range(0, 60 * WINDOW, 1000)]).records
    assert "".join(capfd.readouterr()).count("gaps leave no room") == 1


@pytest.mark.parametrize("ignore", [False, True])
def test_a_rate_from_before_a_resampler(rng, capfd, ignore):
    tags = [tag(at, "rx_rate", 10 * RATE) for at in (0, 9000)]
    run = measure(rng, tags, ignore_rx_rate=ignore)
    assert "".join(capfd.readouterr()).count("set ignore_rx_rate") == (not ignore)
    if ignore:
        np.testing.assert_allclose(run.column("cfo_hz"), 0.0005 * RATE, rtol=0.03)


@pytest.mark.parametrize(("before", "left"), [([], 0), ([2e9], 0), ([1e9], 0.01)])
def test_only_a_changed_frequency_ends_a_correction(before, left):
    tags = [tag(0, "cfo_estimate", {"cfo": 0.01}), *(tag(0, "rx_freq", f) for f in before)]
    samples = channel.shift(np.ones(900), 0.01)
    (out,) = flow.run(
        cfosync.cfo_corrector(), samples, tags=[*tags, tag(500, "rx_freq", 2e9)]
    ).outputs
    assert np.angle(out[-1] / out[-2]) / (2 * np.pi) == pytest.approx(left, abs=1e-6)
