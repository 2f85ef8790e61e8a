# SPDX-License-Identifier: GPL-3.0-or-later
from unittest import mock

import numpy as np
import pytest
from gnuradio import blocks, cfosync, digital, gr
from gnuradio.cfosync import _native
from gnuradio.cfosync.sim import bursts, channel, flow
from gnuradio.digital import ofdm_txrx
from support.bursts import stock_frames, stock_scene

PAYLOAD = 32


def perfect_sync(scene):
    phases, flags = np.zeros((2, len(scene.samples) + 3000))
    for start, cfo in zip(scene.starts, scene.cfo, strict=True):
        phases[start + 72 : start + 3000], flags[start + 72] = np.pi * 64 * cfo, 1
    block = gr.hier_block2("perfect", gr.io_signature(1, 1, 8), gr.io_signature.makev(2, 2, [4, 1]))
    block.connect(block, blocks.null_sink(8))
    block.connect(blocks.vector_source_f(phases), (block, 0))
    block.connect(blocks.vector_source_b(flags.astype(int).tolist()), (block, 1))
    return lambda *_: block


def delivered(samples, payloads, sync=cfosync.ofdm_sync_sc_cfb):
    make = mock.Mock(side_effect=sync)
    with mock.patch.object(ofdm_txrx.digital, "ofdm_sync_sc_cfb", make):
        receiver = digital.ofdm_rx()
    make.assert_called_once()
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_c(np.r_[samples, np.zeros(3000)]), receiver, sink)
    graph.run()
    heard = bytes(sink.data())
    return 100 * np.mean([bytes(payload.tolist()) in heard for payload in payloads])


@pytest.mark.parametrize(("snr_db", "least"), [(10, 55), (12, 90)])
def test_packets_through_the_stock_receiver(rng, figure, snr_db, least):
    payloads = rng.integers(256, size=(600, PAYLOAD))
    taps = np.array([1, 0.3 - 0.2j, 0.1j])
    scene = bursts.scene(rng, stock_frames(payloads), snr_db, 0.8 / 64, taps=taps)
    ceiling = delivered(scene.samples, payloads, perfect_sync(scene))
    figure("with perfect sync, %", ceiling)
    figure("delivered, %", delivered(scene.samples, payloads), least=max(least, ceiling - 4))


@pytest.mark.parametrize("taps", [np.ones(1), channel.THREE_PATHS], ids=["flat", "echoes"])
def test_gapless_packets_all_arrive(rng, figure, taps):
    payloads = rng.integers(256, size=(1000, PAYLOAD))
    samples = channel.echo(stock_frames(payloads).ravel(), taps)
    figure("delivered, %", delivered(samples, payloads), least=100)


def test_contract_and_error_beside_the_stock_block(rng, figure):
    scene = stock_scene(rng, 500, 30)
    errors = []
    for make in (digital.ofdm_sync_sc_cfb, cfosync.ofdm_sync_sc_cfb):
        phase, flags = flow.run(make(64, 16), scene.samples, outputs=2).outputs
        triggers = np.flatnonzero(flags)
        assert len(triggers) == 500
        assert (np.abs(triggers - scene.starts - 72) <= 8).all()
        assert phase[0] == 0 and set(np.flatnonzero(np.diff(phase)) + 1) <= set(triggers)
        errors.append(np.sqrt(np.mean((phase[triggers] / np.pi - 64 * scene.cfo) ** 2)))
    figure("stock rms, subcarriers", errors[0])
    figure("our rms, subcarriers", errors[1], most=errors[0])


def test_threshold_means_what_it_does_in_the_stock_block(rng):
    samples = stock_scene(rng, 50, 8).samples
    block = cfosync.ofdm_sync_sc_cfb(64, 16, False, 0.9)
    assert block.threshold() == 0.9
    assert not flow.run(block, samples, outputs=2).outputs[1].any()
    block.set_threshold(None)
    assert block.threshold() == pytest.approx(1 - 1e-7 ** (1 / 47))
    assert flow.run(block, samples, outputs=2).outputs[1].sum() == 50
    with pytest.raises(ValueError, match="threshold"):
        block.set_threshold(-1)


def test_fewer_refining_symbols_mean_less_delay(rng):
    scene = stock_scene(rng, 50, 20)
    quick, usual = (cfosync.ofdm_sync_sc_cfb(64, 16, refine_symbols=n) for n in (0, 3))
    assert _native.look_ahead(usual) - _native.look_ahead(quick) == 3 * 80
    phase, flags = flow.run(quick, scene.samples, outputs=2).outputs
    assert phase[flags == 1] / np.pi == pytest.approx(64 * scene.cfo, abs=0.03)
