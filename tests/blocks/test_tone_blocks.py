# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import cfosync, gr
from gnuradio.cfosync import tone
from gnuradio.cfosync._core.ofdm_layout import centred_carriers
from gnuradio.cfosync.sim import bursts, channel, flow
from numpy.lib.stride_tricks import sliding_window_view
from support.streams import tag, time_tag
from support.tone import receiver_mismatch


def noisy_tone(rng, length, freq, power=1e-3):
    return channel.shift(np.ones(length), freq) + channel.noise(rng, length, power=power)


def image_dbc(output, clean):
    basis = np.stack([clean, clean.conj(), np.ones(len(clean))], axis=1)
    wanted, image, _ = np.linalg.lstsq(basis, output, rcond=None)[0]
    return 20 * np.log10(abs(image / wanted) + 1e-12)


@pytest.mark.parametrize(("length", "hop"), [(100, 30), (1024, 0), (500, 9000), (2**17, 0)])
def test_block_agrees_with_the_batch_call(rng, length, hop):
    samples = noisy_tone(rng, 2 * length + 20_000, 0.11)
    block = cfosync.ls_dft_cfo(length, 100e3, samp_rate=1e6, center_freq=1e9, hop=hop)
    run = flow.run(block, samples)
    batch = tone.estimate(sliding_window_view(samples, length)[:: hop or length], 0.1)
    np.testing.assert_array_equal(run.column("offset"), np.arange(len(batch.cfo)) * (hop or length))
    for key in ("cfo", "cfo_std", "image_dbc", "gain_db"):
        np.testing.assert_array_equal(run.column(key), getattr(batch, key))
    np.testing.assert_allclose(run.column("ppm"), batch.cfo * 1e12 / (1e9 + 100e3))


def test_trigger_tags_start_windows_that_no_gap_cuts(rng):
    tags = [tag(offset, "burst", True) for offset in (0, 40, 40, 3000, 5000, 9900)]
    block = cfosync.ls_dft_cfo(256, 0.1, trigger_tag="burst")
    run = flow.run(block, noisy_tone(rng, 10_000, 0.11), tags=[*tags, time_tag(3100, 1)], piece=99)
    assert list(run.column("offset")) == [0, 40, 5000]


def test_hertz_stay_hertz_when_a_tag_changes_the_rate(rng):
    block = cfosync.ls_dft_cfo(1024, 100e3, samp_rate=1e6)
    run = flow.run(block, noisy_tone(rng, 2048, 0.11), tags=[tag(1024, "rx_rate", 2e6)])
    np.testing.assert_allclose(run.column("cfo_hz"), [10e3, 120e3], atol=5)


def test_the_correctors_follow_its_tags(rng):
    heard = receiver_mismatch(noisy_tone(rng, 8192, 0.13, 1e-5), 1, 5) + 0.1j
    chain = [cfosync.ls_dft_cfo(1024, 0.125), cfosync.iq_corrector(), cfosync.cfo_corrector()]
    bins = np.abs(np.fft.fft(flow.run(chain, heard).outputs[0])) / 8192
    assert bins[1024] == pytest.approx(1, abs=1e-3)
    assert np.delete(bins, 1024).max() < 1e-3


def test_given_values_undo_the_injector(rng):
    samples = channel.noise(rng, 50_000)
    chain = [cfosync.iq_mismatch(-2, 9, dc=1j), cfosync.iq_corrector(-2, 9, dc=1j)]
    np.testing.assert_allclose(flow.run(chain, samples).outputs[0], samples, atol=2e-6)


def blind_signal(rng, kind):
    if kind == "ofdm":
        return bursts.modulate(bursts.random_symbols(rng, 12_500, 64, centred_carriers(52)), 16)
    return noisy_tone(rng, 1_000_000, {"tone": 0.0123, "slow tone": 2e-5}[kind])


@pytest.mark.parametrize("kind", ["ofdm", "tone"])
def test_blind_correction(rng, figure, kind):
    clean, block = blind_signal(rng, kind), cfosync.iq_corrector()
    output = flow.run(block, receiver_mismatch(clean, 1, 5) + 0.1).outputs[0]
    levels = [
        image_dbc(*pair) for pair in zip(np.split(output, 100), np.split(clean, 100), strict=True)
    ]
    figure("image after a million samples, dBc", levels[-1], most=-55)
    assert max(levels) < -22.8
    assert (block.gain_db(), block.dc()) == pytest.approx((1, 0.1), abs=0.03)


@pytest.mark.parametrize("kind", ["ofdm", "tone", "slow tone", "bpsk"])
def test_blind_correction_leaves_a_good_signal_alone(rng, kind):
    if kind == "bpsk":
        clean = rng.choice([-1, 1], 200_000) * np.exp(0.4j) + channel.noise(rng, 200_000, power=0.1)
    else:
        clean = blind_signal(rng, kind)
    output = flow.run(cfosync.iq_corrector(), clean).outputs[0]
    assert np.mean(np.abs(output - clean) ** 2) < 1e-6


def test_one_wild_sample_does_not_stick(rng):
    heard = receiver_mismatch(channel.noise(rng, 300_000), 1, 5)
    for place in (5, 50_000):
        block = cfosync.iq_corrector()
        flow.run(block, np.where(np.arange(len(heard)) == place, 1e12, heard))
        assert (block.gain_db(), block.dc()) == pytest.approx((1, 0), abs=0.1)


@pytest.mark.parametrize(
    "bad",
    [
        {"fft_len": 31},
        {"fft_len": 2**20 + 1},
        {"tone_freq": 0.6},
        {"method": "best"},
        {"mismatch": "both"},
        {"hop": -1},
        {"max_cfo": 0},
        {"l0": 1},
    ],
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        cfosync.ls_dft_cfo(**{"fft_len": 64, "tone_freq": 0.1, **bad})


def test_a_fine_stage_does_not_remove_the_coarse_offset_again():
    chain = [
        *(cfosync.ls_dft_cfo(1024, 0.1), cfosync.cfo_corrector()),
        *(cfosync.ls_dft_cfo(4096, 0.1), cfosync.cfo_corrector()),
    ]
    run = flow.run(chain, np.exp(0.22j * np.pi * np.arange(16384)))
    np.testing.assert_allclose(run.outputs[0], np.exp(0.2j * np.pi * np.arange(16384)), atol=1e-3)
    assert [gr.tag_to_python(seen).value["applied"] for seen in run.tags[0]] == [True] * 20
