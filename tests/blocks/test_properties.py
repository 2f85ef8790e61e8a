# SPDX-License-Identifier: GPL-3.0-or-later
"""What every block keeps to."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cfosync, gr
from gnuradio.cfosync import _native
from support.catalogue import CASES
from support.streams import offsets_of, tag, time_tag, wait_until


@pytest.fixture(params=CASES)
def case(request):
    return CASES[request.param]


@pytest.fixture(params=_native.simd_targets()[1:])
def other_simd_target(request):
    yield request.param
    _native.force_simd_target("")


def assert_same(run, expected):
    assert run.records == expected.records
    for output, wanted in zip(run.outputs, expected.outputs, strict=True):
        np.testing.assert_array_equal(output, wanted)


def test_any_pieces_give_the_same_output(case, rng):
    samples = case.signal(rng)
    tags = [tag(3, "cfo_estimate", {"cfo": 0.01}), time_tag(samples.shape[-1] // 2, 5)]
    whole = case.run(samples, tags=tags)
    assert bool(whole.records) == case.estimates
    for piece in (1, 17, int(rng.integers(100, 4000)), 8191):
        assert_same(case.run(samples, tags=tags, piece=piece), whole)


def test_tags_pass_once_on_their_sample(case, rng):
    if not case.one_to_one:
        pytest.skip("its output items are not its input samples")
    samples = case.signal(rng)
    length = samples.shape[-1]
    offsets = [0, 1, 1, length // 2, length - 1]
    tags = [tag(offset, "mark", 1) for offset in offsets] + [time_tag(length // 2, 3)]
    run = case.run(samples, tags=tags, piece=500)
    for output, seen in zip(run.outputs, run.tags, strict=True):
        assert len(output) == length
        assert offsets_of(seen, "mark") == offsets
        assert offsets_of(seen, "rx_time") == [length // 2]


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e-42, 0, 3.4e38])
def test_bad_samples_do_not_stick(case, rng, value):
    samples = case.signal(rng)
    length = samples.shape[-1]
    bad = np.full_like(samples, complex(value, -value))
    run = case.run(np.concatenate([bad, samples, samples], axis=-1))
    late = [record for record in run.records if record["offset"] >= 2 * length - 8]
    assert len(late) >= len(case.run(samples).records)
    assert not case.run(bad).records
    assert all(np.isfinite(record["cfo"] + record["cfo_std"]) for record in run.records)
    assert all(np.isfinite(output[-length // 2 :]).all() for output in run.outputs)


def test_malformed_tags_change_nothing_and_get_one_warning(case, rng, capfd):
    samples = case.signal(rng)
    rubbish = [
        pmt.PMT_NIL,
        pmt.intern("x"),
        pmt.from_double(np.nan),
        pmt.cons(pmt.PMT_T, pmt.PMT_T),
    ]
    rubbish.append(pmt.make_tuple(pmt.from_long(-1), pmt.PMT_T))
    tags = [
        tag(rng.integers(samples.shape[-1]), key, value)
        for key in ("rx_time", "rx_rate", "rx_freq", "cfo_estimate")
        for value in rubbish
    ]
    assert_same(case.run(samples, tags=tags), case.run(samples))
    warnings = [line for line in "".join(capfd.readouterr()).splitlines() if "ignoring" in line]
    warners = [line.split()[0] for line in warnings]
    assert len(warners) == len(set(warners)) >= case.estimates


def test_a_block_can_run_again(case, rng):
    samples, block = case.signal(rng), case.make()
    assert_same(case.run(samples, block), case.run(samples, block))


@pytest.mark.parametrize("length", [0, 1, 2])
def test_tiny_streams_end(case, rng, length):
    run = case.run(case.signal(rng)[..., :length])
    assert not run.records
    assert all(len(out) == length if case.one_to_one else len(out) <= length for out in run.outputs)


def test_simd_targets_agree(case, rng, other_simd_target):
    samples = case.signal(rng)
    best = case.run(samples)
    _native.force_simd_target(other_simd_target)
    other = case.run(samples)
    np.testing.assert_array_equal(other.column("offset"), best.column("offset"))
    assert (np.abs(other.column("cfo") - best.column("cfo")) <= 0.05 * best.column("cfo_std")).all()
    for output, wanted in zip(other.outputs, best.outputs, strict=True):
        np.testing.assert_allclose(output, wanted, atol=2e-3)


@pytest.mark.parametrize(
    "make",
    [
        lambda: cfosync.blind_cfo(64, 16),
        lambda: cfosync.ls_dft_cfo(32768, 0.1),
        lambda: cfosync.schmidl_cox(4096, 288),
    ],
)
def test_a_path_that_bypasses_a_long_look_ahead_does_not_stall(make):
    graph, difference, sink = gr.top_block(), blocks.sub_cc(), blocks.vector_sink_c()
    source = blocks.vector_source_c(np.ones(100_000))
    graph.connect(source, make(), difference, sink)
    graph.connect(source, (difference, 1))
    graph.start()
    try:
        wait_until(lambda: sink.nitems_read(0) == 100_000, 10)
    finally:
        graph.stop()
        graph.wait()
    assert not np.any(sink.data())
