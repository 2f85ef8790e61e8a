# SPDX-License-Identifier: GPL-3.0-or-later
"""The number of threads changes no result."""

import dataclasses

import numpy as np
import pytest
from gnuradio import blocks, cfosync, gr
from gnuradio.cfosync import mumimo, onebit
from gnuradio.cfosync.sim import flow
from gnuradio.cfosync.sim import mumimo as sim_mumimo
from support.onebit import free_running, lone_bursts, paper_blocks
from support.streams import PausingSource, tag, wait_until

PILOTS = onebit.pilots(2, 32, "random")


def uplink(rng, packets):
    taps = sim_mumimo.rayleigh_taps(rng, packets, 4, 3)
    return sim_mumimo.uplink(rng, taps, np.array([2e-5, -1e-5, 0]), 25)


def assert_same_for_any_threads(call):
    one = dataclasses.asdict(call(threads=1))
    assert one["valid"].mean() > 0.8
    for threads in (2, 5):
        np.testing.assert_equal(dataclasses.asdict(call(threads=threads)), one)


@pytest.mark.parametrize("smooth", [False, True])
def test_equalize(rng, smooth):
    spectra = uplink(rng, 17).spectra() * np.logspace(0, 2, 17)[:, None, None, None]
    spectra[3] = 0
    assert_same_for_any_threads(
        lambda **options: mumimo.equalize(spectra, 3, *mumimo.layout(8), smooth=smooth, **options)
    )


@pytest.mark.parametrize("method", ["mle", "resr"])
def test_onebit_estimate_and_search(rng, method):
    given = paper_blocks(rng, PILOTS, 300, 10).samples[:, :8]
    repeated, bursts = free_running(rng, PILOTS, 9, 10), lone_bursts(rng, PILOTS, 9, 10, 8, 160)
    for call in (
        lambda **options: onebit.estimate(given, PILOTS, method, **options),
        lambda **options: onebit.search(repeated.samples, PILOTS, method, **options),
        lambda **options: onebit.search(bursts.samples, PILOTS, method, repeated=False, **options),
    ):
        assert_same_for_any_threads(call)


@pytest.mark.parametrize("name", ["mumimo_equalizer", "mumimo_receiver", "onebit_cfo", "resr_cfo"])
def test_blocks(rng, name):
    def make(threads):
        if name == "mumimo_receiver":
            return cfosync.mumimo_receiver(3, 4, 8, threads=threads)
        if name != "mumimo_equalizer":
            return getattr(cfosync, name)(antennas=4, pilots=PILOTS, threads=threads)
        detector = cfosync.schmidl_cox(256, 32, channels=4)
        return [detector, cfosync.mumimo_equalizer(3, 4, 8, threads=threads)]

    if "mumimo" in name:
        samples = sim_mumimo.as_stream(rng, uplink(rng, 30), 25)[0]
    else:
        samples = np.hstack(list(paper_blocks(rng, PILOTS, 500, 10).samples[:, :4]))
    one = flow.run(make(1), samples, outputs=3 + ("mumimo" not in name))
    assert len(one.records) > 80
    for threads, piece in (2, None), (3, 1000):
        run = flow.run(make(threads), samples, outputs=len(one.outputs), piece=piece)
        assert run.records == one.records
        np.testing.assert_array_equal(run.outputs, one.outputs)


def test_a_rate_tag_does_not_reach_back_to_packets_in_other_threads(rng):
    samples = sim_mumimo.as_stream(rng, uplink(rng, 12), 25)[0]
    starts = np.unique(
        flow.run(cfosync.mumimo_receiver(3, 4, 8), samples, outputs=0).column("offset")
    )
    tags = [tag(int(start) - 50, "rx_rate", 1e6 + k) for k, start in enumerate(starts[1::3])]
    one, two = (
        flow.run(cfosync.mumimo_receiver(3, 4, 8, threads=n), samples, outputs=0, tags=tags)
        for n in (1, 2)
    )
    assert len(one.records) > 30 and two.records == one.records


@pytest.mark.parametrize("threads", [1, 3])
def test_packets_come_out_while_the_stream_pauses(rng, threads):
    samples = np.pad(sim_mumimo.as_stream(rng, uplink(rng, 9), 25)[0], [(0, 0), (0, 4000)])
    graph, store = gr.top_block(), blocks.message_debug()
    receiver = cfosync.mumimo_receiver(3, 4, 8, threads=threads)
    sources = [PausingSource(row) for row in samples]
    for port, source in enumerate(sources):
        graph.connect(source, (receiver, port))
    graph.msg_connect(receiver, "estimates", store, "store")
    graph.start()
    try:
        wait_until(lambda: store.num_messages() == 27, 10)
    finally:
        graph.stop()
        graph.wait()
    assert store.num_messages() == 27


def test_bad_counts_are_named():
    for options in {"threads": 0}, {"threads": 2, "timing": "repeated"}:
        with pytest.raises(ValueError, match="threads"):
            cfosync.onebit_cfo(**options)
