# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import cfosync
from gnuradio.cfosync import mumimo
from gnuradio.cfosync.sim import channel, flow
from gnuradio.cfosync.sim import mumimo as sim_mumimo
from support.command import cfosync as command
from support.command import records, refusal, save_sigmf
from support.streams import offsets_of, post, tag, time_tag

HERTZ = np.array([20_400, 19_300])
LENGTH = 8 * sim_mumimo.DATA_CARRIERS


def stream(rng, packets, antennas=4, taps=None):
    taps = sim_mumimo.rayleigh_taps(rng, packets, antennas, 2) if taps is None else taps
    scene = sim_mumimo.uplink(rng, taps, HERTZ / 20e6, 35)
    return scene, *sim_mumimo.as_stream(rng, scene, 35)


def start_tags(starts):
    return [tag(start, "cfo_estimate", {"cfo": 1e-3, "applied": False}) for start in starts]


def decide(symbols):
    return np.clip(np.floor(symbols.astype(complex).view(float) * np.sqrt(42) / 2), -4, 3)


def test_raw_streams_to_clean_symbols(rng, figure):
    scene, samples, starts = stream(rng, 200, 8)
    chain = [
        cfosync.schmidl_cox(256, 32, channels=8),
        cfosync.mumimo_equalizer(2, 8, 8, samp_rate=20e6),
    ]
    run = flow.run(chain, samples, outputs=2)
    heard = np.reshape(run.outputs, (2, 200, LENGTH))
    sent = scene.data.swapaxes(0, 1).reshape(heard.shape).copy()
    figure("symbol errors", np.sum(decide(heard) != decide(sent)), most=0)
    assert offsets_of(run.tags[1], "packet_len") == list(range(0, 200 * LENGTH, LENGTH))
    np.testing.assert_allclose(run.column("cfo_hz").reshape(200, 2) - HERTZ, 0, atol=25)
    np.testing.assert_allclose(run.column("offset")[::2], starts, atol=6)
    assert (np.abs(run.column("cfo")) < run.column("cfo_range")).all()
    measured = -10 * np.log10(np.mean(np.abs(heard - sent) ** 2))
    assert np.median(run.column("snr_db")) == pytest.approx(measured, abs=1)


@pytest.mark.parametrize(("users", "antennas", "taps"), [(1, 1, 1), (3, 4, 1), (8, 8, 8)])
@pytest.mark.parametrize("snr_db", [10, 40])
def test_only_preambles_trigger(rng, users, antennas, taps, snr_db):
    paths = sim_mumimo.rayleigh_taps(rng, 60, antennas, users)[..., :taps]
    scene = sim_mumimo.uplink(
        rng, paths / np.linalg.norm(paths, axis=-1, keepdims=True), np.zeros(users), snr_db
    )
    samples, starts = sim_mumimo.as_stream(rng, scene, snr_db)
    np.testing.assert_allclose(cfosync.ofdm.detect(samples, 256, 32).offset, starts, atol=8)


def test_block_agrees_with_the_batch_call(rng):
    scene = sim_mumimo.uplink(
        rng, sim_mumimo.rayleigh_taps(rng, 1, 4, 2), np.array([2e-5, -3e-5]), 25
    )
    # Tagged half a prefix late, its windows are those of perfect timing.
    tags = [tag(16, "cfo_estimate", {"cfo": 0.0})]
    block = cfosync.mumimo_equalizer(2, 4, 8, "none")
    block.set_method("diagonal")
    run = flow.run(block, scene.samples[0], outputs=2, tags=tags)
    batch = mumimo.equalize(scene.spectra()[0], 2, *mumimo.layout(8), method="diagonal")
    np.testing.assert_allclose(
        run.outputs, sim_mumimo.data_carriers(batch.symbols).reshape(2, -1), atol=1e-4
    )
    np.testing.assert_allclose(run.column("cfo"), batch.cfo, rtol=1e-3)
    assert run.records[0]["method"] == "diagonal"


@pytest.mark.parametrize("by_message", [False, True])
def test_given_offsets(rng, by_message):
    scene, samples, starts = stream(rng, 1)
    block = cfosync.mumimo_equalizer(2, 4, 8, samp_rate=20e6, cfo=[] if by_message else HERTZ)
    for user in range(2 * by_message):
        post(block, {"user": user, "cfo": float(HERTZ[user] / 20e6)}, "offsets")
    post(block, {"user": 5, "cfo": 0.0}, "offsets")
    run = flow.run(block, samples, outputs=2, tags=start_tags(starts))
    np.testing.assert_allclose(run.column("cfo_hz"), HERTZ)
    np.testing.assert_allclose(run.outputs, scene.data.reshape(2, -1), atol=0.15)


def test_offsets_from_messages_end_at_a_retune(rng):
    _, samples, starts = stream(rng, 2)
    block = cfosync.mumimo_equalizer(2, 4, 8, samp_rate=20e6)
    for user in range(2):
        post(block, {"user": user, "cfo": 1e-3}, "offsets")
    tags = [*start_tags(starts), tag(starts[1] - 1, "rx_freq", 1e9)]
    run = flow.run(block, samples, outputs=2, tags=tags)
    np.testing.assert_allclose(run.column("cfo_hz"), [20e3, 20e3, *HERTZ], atol=25)


def test_each_fault_spoils_one_packet_or_user_and_says_so(rng):
    taps = sim_mumimo.rayleigh_taps(rng, 7, 4, 2)
    taps[1, :, 0] = 0
    _, samples, starts = stream(rng, 7, taps=taps)
    samples[2, starts[2] + 1500] = np.nan
    tags = [
        *start_tags(np.delete(starts, 4)),
        *start_tags([starts[3] + 700]),
        time_tag(starts[4] + 99, 1),
    ]
    run = flow.run(cfosync.mumimo_equalizer(2, 4, 8), samples[:, :-400], outputs=2, tags=tags)
    heard = [(r["offset"], r["user"]) for r in run.records if r["offset"] in starts]
    assert heard == [(starts[k], user) for k, user in [(0, 0), (0, 1), (1, 1), (5, 0), (5, 1)]]
    faults = {fault["offset"]: fault["fault"] for fault in run.faults}
    for packet, cause in {1: "silent", 2: "not finite", 3: "new packet", 6: "cut short"}.items():
        assert cause in faults[starts[packet]]
    assert offsets_of(run.tags[0], "fault") == [LENGTH]


@pytest.mark.parametrize(
    "bad",
    [
        {"users": 5},
        {"users": 0},
        {"antennas": 65},
        {"data_symbols": 1},
        {"data_symbols": 10**9},
        {"method": "best"},
        {"fft_len": 8},
        {"cp_len": -1},
        {"training": [1, 1]},
        {"pilots": [1] * 256},
        {"cfo": [1]},
        {"noise_power": -1},
    ],
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        cfosync.mumimo_equalizer(**{"users": 2, "antennas": 4, "data_symbols": 8, **bad})


def test_command(rng, tmp_path):
    path = save_sigmf(tmp_path / "in", stream(rng, 4)[1][:, :-500], 20e6)
    found = records("estimate", "mumimo", path, "--users", 2)
    np.testing.assert_allclose([record["cfo_hz"] for record in found], np.tile(HERTZ, 3), atol=30)
    done = command("estimate", "mumimo", path, "--users", 2)
    assert "user 1: 3 packets" in done.stdout and "cut short" in done.stderr
    far = save_sigmf(tmp_path / "far", channel.shift(stream(rng, 2)[1], 5.3 / 256), 20e6)
    found = records("estimate", "mumimo", far, "--users", 2)
    np.testing.assert_allclose(
        [r["cfo_hz"] for r in found], np.tile(HERTZ + 5.3 * 20e6 / 256, 2), atol=30
    )
    assert "antennas" in refusal("estimate", "mumimo", path, "--users", 5)
