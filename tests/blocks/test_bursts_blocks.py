# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, cfosync, gr
from gnuradio.cfosync import ofdm
from gnuradio.cfosync.sim import bursts, channel, flow
from support.bursts import reference_metric, stock_scene
from support.streams import offsets_of, tag, time_tag


def test_schmidl_cox_agrees_with_the_batch_call(rng):
    samples = stock_scene(rng, 60, 8).samples
    run = flow.run(cfosync.schmidl_cox(64, 16, correct=False, samp_rate=2e6), samples)
    batch = ofdm.detect(samples, 64, 16)
    for key in ("offset", "cfo", "cfo_std", "cfo_range", "snr_db"):
        np.testing.assert_array_equal(run.column(key), getattr(batch, key))
    np.testing.assert_array_equal(run.column("cfo_hz"), batch.cfo * 2e6)
    np.testing.assert_array_equal(run.outputs[0], samples)
    assert offsets_of(run.tags[0], "cfo_estimate") == list(batch.offset)
    assert not run.column("applied").any()
    assert not {"ppm", "rx_time", "user"} & set(run.records[0])


def test_wifi_sync_agrees_with_the_batch_call(rng):
    samples = bursts.scene(rng, [bursts.wifi_packet(rng)] * 30, 12, 0.02).samples
    run = flow.run(cfosync.wifi_sync(), samples)
    np.testing.assert_array_equal(run.column("cfo"), ofdm.detect_wifi(samples).cfo)
    assert len(run.records) == 30 and run.column("applied").all()
    assert np.abs(ofdm.detect_wifi(run.outputs[0]).cfo).max() < 2e-5


def test_channels_share_one_continuous_rotation(rng):
    samples = stock_scene(rng, 20, 200).samples * channel.noise(rng, 3, 1)
    samples += channel.noise(rng, *samples.shape, power=0.01)
    run = flow.run(cfosync.schmidl_cox(64, 16, channels=3), samples)
    step = np.zeros(samples.shape[1] + 1)
    for record in run.records:
        step[record["offset"] + 1 :] = record["cfo"]
    expected = samples * np.exp(-2j * np.pi * np.cumsum(step)[:-1])
    assert len(run.records) == 20
    np.testing.assert_allclose(run.outputs, expected, atol=2e-5)


def test_metric_output_matches_the_formula(rng):
    samples = stock_scene(rng, 5, 10).samples + 0.5
    metric = flow.run(cfosync.schmidl_cox(64, 16), samples, outputs=2).outputs[1]
    expected = reference_metric(samples, 64, 16)
    assert len(metric) == len(samples)
    np.testing.assert_allclose(metric[: len(expected)], expected, atol=1e-5)


def test_the_last_burst_is_reported_with_no_output_connected(rng):
    scene = stock_scene(rng, 3, 30)
    samples = scene.samples[: scene.starts[-1] + 80]
    assert len(flow.run(cfosync.schmidl_cox(64, 16), samples, outputs=0).records) == 3


def test_radio_tags_give_hertz_ppm_and_time(rng):
    scene = stock_scene(rng, 4, 30)
    cut = scene.starts[2] - 100
    tags = [tag(0, "rx_rate", 1e6), tag(0, "rx_freq", 2e9), time_tag(0, 50, 0.999)]
    tags += [tag(cut, "rx_rate", 2e6), time_tag(cut, 70)]
    run = flow.run(cfosync.schmidl_cox(64, 16, samp_rate=5), scene.samples, tags=tags)
    offset = run.column("offset")
    np.testing.assert_allclose(run.column("cfo_hz"), run.column("cfo") * [1e6, 1e6, 2e6, 2e6])
    np.testing.assert_allclose(run.column("ppm"), run.column("cfo_hz") / 2e3)
    times = np.where(offset < cut, 50.999 + offset / 1e6, 70 + (offset - cut) / 2e6)
    np.testing.assert_allclose(run.column("rx_time"), times, rtol=0, atol=1e-10)


@pytest.mark.parametrize(("late_by", "count"), [(0.0, 3), (0.25, 2)])
def test_a_gap_cuts_a_preamble_but_a_repeated_time_does_not(rng, late_by, count):
    scene = stock_scene(rng, 3, 30)
    cut = scene.starts[1] + 40
    tags = [time_tag(0, 9), time_tag(cut, 9, cut / 1e6 + late_by)]
    run = flow.run(cfosync.schmidl_cox(64, 16, samp_rate=1e6), scene.samples, tags=tags)
    assert len(run.records) == count
    assert len(run.outputs[0]) == len(scene.samples)


def test_unequal_inputs_end_with_the_shorter(rng):
    graph, sync = gr.top_block(), cfosync.schmidl_cox(64, 16, channels=2)
    sinks = [blocks.vector_sink_c(), blocks.vector_sink_c()]
    for port, length in enumerate((30_000, 20_000)):
        graph.connect(blocks.vector_source_c(channel.noise(rng, length)), (sync, port), sinks[port])
    graph.run()
    assert [len(sink.data()) for sink in sinks] == [20_000, 20_000]


@pytest.mark.parametrize(
    "bad",
    [
        {"fft_len": 63},
        {"fft_len": 14},
        {"fft_len": 32770},
        {"cp_len": -1},
        {"cp_len": 65},
        {"channels": 0},
        {"channels": 65},
        {"threshold": 0},
        {"threshold": 1.5},
        {"threshold": np.nan},
        {"false_alarm_rate": 0},
        {"samp_rate": 0},
        {"center_freq": np.nan},
        {"sync_word2": [1, 1]},
        {"sync_word2": [0] * 64},
    ],
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        cfosync.schmidl_cox(**{"fft_len": 64, "cp_len": 16, **bad})
