# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, cfosync, gr
from gnuradio.cfosync.sim import channel, flow
from scipy.signal import lfilter
from support.bursts import signs
from support.streams import post, tag


def test_quantizer_maps_zero_and_nan_to_plus_one(rng):
    samples = np.r_[channel.noise(rng, 1001), 0, complex(-0.0, -0.0), np.nan, -np.inf, -1e-42]
    output = flow.run(cfosync.onebit_quantizer(), samples).outputs[0]
    np.testing.assert_array_equal(output, signs(samples))


def test_quantizer_takes_vectors(rng):
    samples = channel.noise(rng, 700)
    graph, sink = gr.top_block(), blocks.vector_sink_c(7)
    graph.connect(blocks.vector_source_c(samples, False, 7), cfosync.onebit_quantizer(7), sink)
    graph.run()
    np.testing.assert_array_equal(sink.data(), signs(samples))


@pytest.mark.parametrize("side", ["rx", "tx"])
@pytest.mark.parametrize("taps", [([], []), ([0.1, 1, -0.2], [0.9, 0.3]), ([], [0, 1])])
def test_mismatch_follows_its_formula(rng, side, taps):
    x, gain, turn, dc = channel.noise(rng, 20_000), 10**0.075, np.exp(-0.1j), 0.1 - 0.2j
    i_filter, q_filter = (lambda v, h=h: lfilter(h or [1], 1, v) for h in taps)
    if side == "rx":
        expected = i_filter(x.real) + 1j * gain * q_filter((x / turn).imag) + dc
    else:
        expected = i_filter(x.real) + 1j * gain * turn * q_filter(x.imag) + dc
    block = cfosync.iq_mismatch(0, 0, side=side)
    block.set_gain_db(1.5)
    block.set_phase_deg(np.degrees(-0.1))
    block.set_dc(dc)
    block.set_taps(*taps)
    np.testing.assert_allclose(flow.run(block, x, piece=777).outputs[0], expected, atol=3e-6)


@pytest.mark.parametrize("side", ["rx", "tx"])
def test_mismatch_image_level(side):
    tone = channel.shift(np.ones(1024), 100 / 1024)
    bins = np.abs(np.fft.fft(flow.run(cfosync.iq_mismatch(1, 5, side=side), tone).outputs[0]))
    assert 20 * np.log10(bins[-100] / bins[100]) == pytest.approx(-22.83, abs=0.01)


def test_corrector_follows_its_users_unapplied_tags():
    tags = [
        tag(100, "cfo_estimate", {"cfo": 0.01}),
        tag(300, "cfo_estimate", {"cfo": 0.2, "applied": True}),
        tag(400, "cfo_estimate", {"cfo": 0.3, "user": 0}),
        tag(450, "cfo_estimate", "rubbish"),
        tag(500, "cfo_estimate", {"cfo": -0.4, "user": 1, "applied": False}),
    ]
    output = flow.run(cfosync.cfo_corrector(1), np.ones(900), tags=tags).outputs[0]
    steps = np.r_[np.zeros(101), np.full(400, 0.01), np.full(399, -0.4)]
    np.testing.assert_allclose(output, np.exp(-2j * np.pi * np.cumsum(steps)), atol=1e-6)


def test_corrector_obeys_a_message_and_does_not_drift(figure):
    cfo, skipped = 0.1234567, 50_000_000
    graph, corrector, sink = gr.top_block(), cfosync.cfo_corrector(), blocks.vector_sink_c()
    post(corrector, {"cfo": cfo})
    graph.connect(
        blocks.vector_source_c(np.ones(4096), True),
        blocks.head(8, skipped + 1000),
        corrector,
        blocks.skiphead(8, skipped),
        sink,
    )
    graph.run()
    expected = np.exp(-2j * np.pi * cfo * (skipped + np.arange(1000)))
    figure("error after 50 million samples", np.abs(sink.data() - expected).max(), most=2e-6)


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: cfosync.onebit_quantizer(0), "vlen"),
        (lambda: cfosync.cfo_corrector(-1), "user"),
        (lambda: cfosync.iq_mismatch(np.nan, 0), "gain_db"),
        (lambda: cfosync.iq_mismatch(0, 400), "phase_deg"),
        (lambda: cfosync.iq_mismatch(0, 0, side="both"), "side"),
        (lambda: cfosync.iq_mismatch(0, 0, q_taps=[np.inf]), "q_taps"),
        (lambda: cfosync.estimate_probe(""), "key"),
        (lambda: cfosync.estimate_sink("/no/such/folder/log.csv"), "path"),
    ],
)
def test_bad_parameters_are_named(make, name):
    with pytest.raises(ValueError, match=name):
        make()
