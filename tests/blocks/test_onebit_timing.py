# SPDX-License-Identifier: GPL-3.0-or-later
"""The 1-bit blocks among radios that share no clock. Offsets are in cycles per pilot."""

import numpy as np
import pytest
from gnuradio import blocks, cfosync, gr
from gnuradio.cfosync import _native, onebit
from gnuradio.cfosync.sim import channel, flow, radios
from support.command import cfosync as command
from support.command import records, refusal, save_sigmf
from support.onebit import free_running, lone_bursts

CHIRPS, RANDOM = onebit.pilots(2, 32), onebit.pilots(2, 32, "random")
METHODS = ["ls", "mle", "resr"]


def make(method, antennas=8, **options):
    if method == "resr":
        return cfosync.resr_cfo(antennas=antennas, **options)
    return cfosync.onebit_cfo(2, antennas, 32, method, **options)


def link(rng, cfo, delay, ppm=0, antennas=8, **options):
    gains = np.exp(2j * np.pi * rng.random((antennas, 1)))
    return radios.Link(radios.Paths(gains, **options), cfo / 32, delay, 1 + 1e-6 * ppm)


def columns(run, user):
    own = run.column("user") == user
    return (
        run.column("offset")[own],
        32 * run.column("cfo")[own],
        32 * run.column("cfo_std")[own],
        run.column("delay")[own],
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_window_gives_what_the_batch_call_does(rng, method):
    samples = free_running(rng, CHIRPS, 1, 5).samples[0]
    run, batch = (
        flow.run(make(method, timing="repeated"), samples, outputs=0),
        onebit.search(samples, CHIRPS, method),
    )
    for key in ("cfo", "cfo_std", "delay"):
        np.testing.assert_allclose(run.column(key), getattr(batch, key), rtol=1e-6)
    assert run.records[0]["method"] == method


def test_a_minute_of_drifting_clocks_with_an_overflow(rng, figure, tmp_path):
    rate, lost, links = 16_000, 1237, [link(rng, 3.3, 7.4, 38, 4), link(rng, -4.1, 20.9, -35, 4)]
    count, gap = 60 * rate, 25 * rate + 77
    heard = sum(
        path.carry(rng, pilot, count + lost, repeat=True)
        for path, pilot in zip(links, RANDOM, strict=True)
    )
    samples = np.delete(radios.receive(rng, heard, 0), np.s_[gap : gap + lost], axis=1)
    captures = [
        {"core:sample_start": start, "core:global_index": index}
        for start, index in ((0, 0), (gap, gap + lost))
    ]
    graph, store = gr.top_block(), blocks.message_debug()
    source = cfosync.recording_source(
        save_sigmf(tmp_path / "in", samples, rate, captures), channels=4
    )
    block = make("mle", 4, pilots=RANDOM, timing="repeated", cfo_limits=(-5 / 32, 5 / 32))
    for port in range(4):
        graph.connect((source, port), (block, port))
    graph.msg_connect(block, "estimates", store, "store")
    graph.run()

    found = [_native.record_to_dict(store.get_message(k)) for k in range(store.num_messages())]
    for user, path in enumerate(links):
        offset, cfo, _, delay = columns(flow.Run([], [], found, []), user)
        figure("most windows between records", np.diff([0, *offset]).max() / 256, most=2)
        assert offset[-1] > count - 20_000 and np.abs(cfo - 32 * path.cfo).max() < 0.03
        sample = (offset + delay + lost * (offset >= gap) - path.delay) * path.pace
        figure("worst delay error", np.abs((sample + 16) % 32 - 16).max(), most=0.2)


@pytest.mark.parametrize("method", ["mle", "resr"])
def test_users_come_go_and_jump(rng, method):
    time = np.arange(60 * 256)
    heard = link(rng, 0.3, 4.2).carry(rng, CHIRPS[0], len(time), repeat=True)
    spans = {(1000, 5000): (-0.2, 11.5), (8000, 11_000): (0.1, 27.3), (11_000, 14_100): (0.28, 3)}
    for (first, last), (cfo, delay) in spans.items():
        heard += (
            link(rng, cfo, delay).carry(rng, CHIRPS[1], len(time), repeat=True)
            * (time >= first)
            * (time < last)
        )
    run = flow.run(make(method, timing="repeated"), radios.receive(rng, heard, 5), outputs=0)
    assert len(columns(run, 0)[0]) == 60
    offset, cfo, std, delay = columns(run, 1)
    explained = 0
    for (first, last), truth in spans.items():
        own = (offset + 128 > first) & (offset + 128 < last)
        assert own.sum() >= (last - first) // 256 - 1
        assert (np.abs(cfo[own] - truth[0]) < 5 * std[own]).all()
        np.testing.assert_allclose(delay[own], truth[1], atol=0.15)
        explained += own.sum()
    assert explained == len(offset)


def test_phase_noise_is_learnt_into_the_error(rng, figure):
    heard = link(rng, 0.3, 4.2, phase_noise=1e-4).carry(rng, CHIRPS[0], 1500 * 256, repeat=True)
    _, cfo, std, _ = columns(
        flow.run(make("mle", timing="repeated"), radios.receive(rng, heard, 10), outputs=0), 0
    )
    figure("within two cfo_std, %", 100 * np.mean(np.abs(cfo - 0.3) < 2 * std), 85, 99.7)


def test_the_rest_of_a_stream_counts_from_two_repeats(rng):
    samples = free_running(rng, CHIRPS, 1, 10, repeats=11).samples[0]
    for length, offsets in (63, []), (64, [0]), (319, [0]), (352, [0, 256]):
        run = flow.run(make("mle", timing="repeated"), samples[:, :length], outputs=0)
        assert run.column("offset").tolist() == np.repeat(offsets, 2).tolist()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("spacing", [36, 300], ids=["close", "between payloads"])
def test_bursts_in_a_stream(rng, method, spacing):
    heard = lone_bursts(rng, RANDOM, 40, 10, 16, spacing)
    if spacing > 64:
        payloads = channel.noise(rng, 40, 16, 2) @ channel.qam(rng, 4, 40, 2, spacing)
        heard.samples[:] += payloads * (
            np.arange(spacing) > heard.delay.max(axis=1)[:, None, None] + 32
        )
    run = flow.run(
        make(method, 16, pilots=RANDOM, timing="bursts"), np.hstack(list(heard.samples)), outputs=0
    )
    starts = heard.delay + spacing * np.arange(40)[:, None]
    np.testing.assert_allclose(
        run.column("offset") + run.column("delay"), starts.ravel(), atol=0.25
    )
    assert np.abs(run.column("delay")).max() < 3
    assert (np.abs(run.column("cfo") - heard.cfo.ravel() / 32) < 5 * run.column("cfo_std")).all()


@pytest.mark.parametrize("method", ["mle", "resr"])
@pytest.mark.parametrize("delays", [(0.5, 0.3), (1, 31), (7.7, 19.2)])
def test_wrong_given_timing_is_withheld_with_one_warning(rng, capfd, method, delays):
    heard = free_running(
        rng, CHIRPS, 1, 10, repeats=200, delays=np.array(delays), cfo=np.array([0.4, 0.1])
    )
    run = flow.run(make(method), heard.samples[0], outputs=0)
    assert len(run.records) <= 2
    assert all(abs(r["cfo"] - heard.cfo[0, r["user"]] / 32) < 5 * r["cfo_std"] for r in run.records)
    (warning,) = [line for line in "".join(capfd.readouterr()).splitlines() if "warn" in line]
    assert "timing" in warning and "repeated" in warning


def test_many_mistimed_users_give_no_confident_record(rng, capfd):
    pilots = onebit.pilots(4, 32)
    heard = free_running(rng, pilots, 1, 10, 32, 200, delays=np.array([5.5, 11.2, 17, 25.8]))
    run = flow.run(cfosync.onebit_cfo(4, 32), heard.samples[0], outputs=0)
    assert len(run.records) < 15 and (32 * run.column("cfo_std") > 0.07).all()
    assert "timing" in "".join(capfd.readouterr())


@pytest.mark.parametrize(("snr_db", "gains"), [(-10, 1), (-5, 1), (30, 1), (30, [1, 0]), (0, 0)])
def test_right_timing_earns_no_warning(rng, capfd, snr_db, gains):
    channels = channel.noise(rng, 8, 2) * gains
    heard = channels @ channel.shift(np.tile(CHIRPS, 1500), np.array([0.31, -0.17]) / 32)
    flow.run(make("ls"), radios.receive(rng, heard, snr_db), outputs=0)
    assert "timing" not in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    "bad",
    [
        {"timing": "found"},
        {"repeats": 1, "timing": "repeated"},
        {"period": 50, "timing": "repeated"},
        {"trigger_tag": "x", "timing": "bursts"},
        {"start": 3, "timing": "bursts"},
        {"cfo_limits": (-0.1, 0.1), "timing": "repeated"},
    ],
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        cfosync.onebit_cfo(**bad)


def test_command(rng, tmp_path):
    heard = free_running(rng, RANDOM, 1, 5, repeats=40, max_cfo=4)
    path = save_sigmf(tmp_path / "in", heard.samples[0], 32e3)
    options = ("--timing", "repeated", "--pilot-kind", "random", "--cfo-limits", "-5k", "5k")
    found = records("estimate", "onebit", path, *options)
    np.testing.assert_allclose(
        [r["cfo_hz"] for r in found], np.tile(1000 * heard.cfo[0], 5), atol=10
    )
    assert "delay" in command("estimate", "onebit", path, *options, "--csv").stdout.splitlines()[0]
    assert "--timing" in command("estimate", "onebit", path, "--pilot-kind", "random").stdout
    assert "two repeats" in refusal("estimate", "onebit", path, *options, "--start", 1230)
