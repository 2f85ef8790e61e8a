# SPDX-License-Identifier: GPL-3.0-or-later
import gc
import weakref

import numpy as np
import pytest
from gnuradio import blocks, cfosync, gr
from gnuradio.cfosync.io.playback import Playback
from support.command import save_sigmf
from support.streams import offsets_of, wait_until

RAMP = np.arange(9000, dtype=np.complex64)


def play(source, *through):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source, *through, sink)
    graph.run()
    return sink


def test_it_tags_each_capture(tmp_path):
    captures = [{"core:sample_start": k, "core:frequency": 1e9 + k} for k in (0, 3000)]
    path = save_sigmf(tmp_path / "x", RAMP, 1e6, captures)
    sink = play(cfosync.recording_source(path, repeat=True), blocks.head(8, 18_000))
    np.testing.assert_array_equal(sink.data(), np.tile(RAMP, 2))
    assert offsets_of(sink.tags(), "rx_freq") == [0, 3000, 9000, 12_000]


@pytest.mark.parametrize("piece", [1, 17, 8191])
@pytest.mark.parametrize("samples", [RAMP[:1], RAMP, RAMP * np.nan], ids=["one", "many", "nan"])
def test_any_pieces_and_a_second_run_give_the_file(tmp_path, samples, piece):
    source = cfosync.recording_source(save_sigmf(tmp_path / "x", samples, 1e6))
    source.set_max_noutput_items(piece)
    for sink in play(source), play(source):
        np.testing.assert_array_equal(sink.data(), samples)
        assert offsets_of(sink.tags(), "rx_rate") == [0]


def test_a_live_edit_does_not_rewind_it(tmp_path):
    ramp = np.arange(600_000, dtype=np.complex64)
    capture = {"core:sample_start": 0, "core:datetime": "1970-01-01T00:01:00Z"}
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = cfosync.recording_source(save_sigmf(tmp_path / "x", ramp, 1e6, [capture]))
    graph.connect(source, blocks.throttle(8, 1e6), sink)
    graph.start()
    wait_until(lambda: sink.nitems_read(0) > 0)
    graph.lock()
    graph.unlock()
    graph.wait()
    # GNU Radio itself drops what is in the buffers.
    places = np.real(sink.data())
    assert (np.diff(places) >= 1).all() and places[-1] == ramp[-1]
    resumed = places[np.diff(places).argmax() + 1]
    times = [sum(tag.value) for tag in map(gr.tag_to_python, sink.tags()) if tag.key == "rx_time"]
    assert times == pytest.approx([60, 60 + resumed / 1e6], abs=1e-9)


def test_it_lives_as_long_as_its_flowgraph(tmp_path):
    path = save_sigmf(tmp_path / "x", RAMP, 1e6)
    gc.collect()
    before = [weakref.ref(item) for item in gc.get_objects() if type(item) is Playback]
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(cfosync.recording_source(path), sink)
    (playback,) = {weakref.ref(i) for i in gc.get_objects() if type(i) is Playback} - set(before)
    gc.collect()
    graph.run()
    assert len(sink.data()) == len(RAMP)
    del graph
    wait_until(lambda: playback() is None)


def test_one_channel_is_refused_for_an_array(tmp_path):
    np.save(tmp_path / "x.npy", [RAMP, RAMP])
    with pytest.raises(ValueError, match="channels must be 2"):
        cfosync.recording_source(tmp_path / "x.npy", samp_rate=1, channels=1)


@pytest.mark.parametrize(
    "bad", [{"center_freq": "100e6"}, {"center_freq": np.nan}, {"samp_rate": -1}]
)
def test_bad_parameters_are_named(tmp_path, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        cfosync.recording_source(save_sigmf(tmp_path / "x", RAMP, 1e6), **bad)


def test_a_live_edit_does_not_replay_a_finished_recording(tmp_path):
    graph, sink, other = gr.top_block(), blocks.vector_sink_c(), blocks.null_sink(8)
    graph.connect(cfosync.recording_source(save_sigmf(tmp_path / "x", RAMP, 1e6)), sink)
    graph.connect(blocks.null_source(8), blocks.throttle(8, 1e5), other)
    graph.start()
    wait_until(lambda: len(sink.data()) == len(RAMP))
    graph.lock()
    graph.unlock()
    wait_until(lambda: other.nitems_read(0) > 20_000)
    graph.stop()
    graph.wait()
    assert len(sink.data()) == len(RAMP)


def test_a_jump_in_the_global_index_is_a_gap(tmp_path):
    captures = [{"core:sample_start": k, "core:global_index": 2 * k} for k in (0, 3000)]
    sink = play(cfosync.recording_source(save_sigmf(tmp_path / "x", RAMP, 1e3, captures)))
    times = [(t.offset, t.value) for t in map(gr.tag_to_python, sink.tags()) if t.key == "rx_time"]
    assert times == [(0, (0, 0)), (3000, (6, 0))]


def test_an_index_is_finer_than_a_date_and_may_be_rubbish(tmp_path):
    indices = {0: 17 * 10**17 + 1, 3000: 17 * 10**17 + 3004, 6000: "n/a"}
    captures = [
        {
            "core:sample_start": start,
            "core:global_index": index,
            "core:datetime": "1970-01-01T00:01:00Z",
        }
        for start, index in indices.items()
    ]
    sink = play(cfosync.recording_source(save_sigmf(tmp_path / "x", RAMP, 1e4, captures)))
    times = [sum(t.value) for t in map(gr.tag_to_python, sink.tags()) if t.key == "rx_time"]
    assert times == pytest.approx([60, 60.3003, 60], abs=1e-9)
