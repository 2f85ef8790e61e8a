# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.cfosync import ofdm
from gnuradio.cfosync.sim import bursts, channel
from scipy.signal import fftconvolve, firwin
from support.bursts import SYNC_WORDS, score, signs, stock_scene

FLAT = np.ones(1)


@pytest.mark.parametrize(
    ("snr_db", "found", "extra"), [(3, 90, 10), (5, 99, 1), (10, 100, 1), (30, 100, 1)]
)
def test_frames_in_noise(rng, figure, snr_db, found, extra):
    scene = stock_scene(rng, 2000, snr_db)
    result = ofdm.detect(scene.samples, 64, 16)
    outcome = score(result, scene)
    figure("found, %", outcome.found, least=found)
    figure("extra per 100", outcome.extra, most=extra)
    figure("within two cfo_std, %", outcome.coverage, 90, 98)
    s = channel.from_db(snr_db)
    figure("rms, subcarriers", 64 * outcome.rms, most=np.sqrt((1 + 2 * s) / 64) / (np.pi * s))
    assert np.median(result.snr_db) == pytest.approx(snr_db, abs=0.5)


@pytest.mark.parametrize("impairment", ["one_bit", "dc", "tone"])
def test_frames_on_a_poor_radio(rng, figure, impairment):
    scene = stock_scene(rng, 2000, 20)
    weak = np.full(len(scene.samples), 10**-0.5)
    impaired = {
        "one_bit": signs(scene.samples),
        "dc": scene.samples + weak,
        "tone": scene.samples + channel.shift(weak, 0.137),
    }[impairment]
    outcome = score(ofdm.detect(impaired, 64, 16), scene)
    figure("found, %", outcome.found, least=99)
    figure("extra per 100", outcome.extra, most=1)


@pytest.mark.parametrize(("fft_len", "cp_len"), [(64, 16), (2048, 144)])
def test_false_triggers(rng, figure, fft_len, cp_len):
    length = 2_000_000
    noise, other = channel.noise(rng, 2, length)
    interferers = [np.ones(length), channel.shift(np.ones(length), 0.21)]
    for width in (0.1, 1, 4):
        narrow = fftconvolve(other, firwin(2001, width / 64), "same")
        interferers.append(narrow / narrow.std())
    counts = [len(ofdm.detect(noise, fft_len, cp_len))]
    for interferer in interferers:
        for level_db in (0, 13, 40):
            mixed = noise + interferer * 10 ** (level_db / 20)
            counts.append(len(ofdm.detect(mixed, fft_len, cp_len)))
    figure("most per million samples", max(counts) / 2, most=2)


def test_false_alarm_rate_is_an_upper_bound_that_acts(rng):
    count = len(ofdm.detect(channel.noise(rng, 1_000_000), 64, 16, false_alarm_rate=1e-4))
    assert 3 <= count <= 100


@pytest.mark.parametrize("even", [False, True])
@pytest.mark.parametrize(
    ("fft_len", "cp_len"), [(16, 4), (18, 0), (64, 64), (250, 7), (2048, 144), (32768, 1024)]
)
def test_any_size_and_either_preamble(rng, fft_len, cp_len, even):
    frames = [bursts.schmidl_cox_frame(rng, fft_len, cp_len, 2, even) for _ in range(8)]
    scene = bursts.scene(rng, frames, 40, 0.95 / fft_len, taps=FLAT)
    result = ofdm.detect(scene.samples, fft_len, cp_len, even)
    np.testing.assert_allclose(result.offset, scene.starts, atol=1)
    np.testing.assert_allclose(result.cfo, scene.cfo, atol=0.01 / fft_len)
    np.testing.assert_allclose(result.cfo_range, 1 / fft_len)
    assert result.valid.all()


def test_second_sync_word_resolves_whole_subcarriers(rng):
    scene = stock_scene(rng, 300, 8, max_cfo=25 / 64)
    result = ofdm.detect(scene.samples, 64, 16, sync_word2=SYNC_WORDS[1])
    outcome = score(result, scene)
    assert outcome.found == 100
    assert np.abs(outcome.error).max() < 0.1 / 64
    assert (result.cfo_range == 0.5).all()


def test_wrong_second_sync_word_leaves_the_range_narrow(rng):
    scene = stock_scene(rng, 300, 20)
    result = ofdm.detect(scene.samples, 64, 16, sync_word2=channel.qam(rng, 4, 64))
    assert np.mean(result.cfo_range == 1 / 64) > 0.95


def test_later_prefixes_refine_the_offset_only_where_they_exist(rng):
    def rms(symbols, refine):
        frames = [bursts.schmidl_cox_frame(rng, symbols=symbols) for _ in range(800)]
        scene = bursts.scene(rng, frames, 10, 0.8 / 64)
        return score(ofdm.detect(scene.samples, 64, 16, refine_symbols=refine), scene).rms

    plain = rms(8, 0)
    assert rms(8, 3) < 0.7 * plain
    assert rms(1, 3) < 1.1 * plain


def test_arcsine_correction(rng, figure):
    frames = [bursts.schmidl_cox_frame(rng, 2048, 144, 2) for _ in range(200)]
    scene = bursts.scene(rng, frames, 30, 0.9 / 2048)
    outcome = score(ofdm.detect(signs(scene.samples), 2048, 144), scene, 72)
    # The plain angle of the correlation errs by 0.018.
    figure("rms, subcarriers", 2048 * outcome.rms, most=0.008)
    assert outcome.found == 100 and outcome.coverage > 90


def test_antennas_find_what_one_cannot(rng, figure):
    scene = stock_scene(rng, 400, 200, taps=FLAT)
    rows = np.array([channel.echo(scene.samples, channel.noise(rng, 3)) for _ in range(8)])
    rows += channel.noise(rng, *rows.shape)
    joint = score(ofdm.detect(rows, 64, 16), scene)
    figure("found by 8 at 0 dB, %", joint.found, least=97)
    figure("found by 1, %", score(ofdm.detect(rows[0], 64, 16), scene).found, most=60)
    assert joint.extra <= 3


def test_a_dead_antenna_brings_no_false_triggers(rng):
    rows = np.zeros((4, 500_000), complex)
    rows[0] = channel.noise(rng, rows.shape[1])
    assert len(ofdm.detect(rows, 64, 16)) <= 1


@pytest.mark.parametrize("exponent", [-46, -20, 15, 31])
@pytest.mark.parametrize(("fft_len", "cp_len"), [(64, 16), (2048, 512)])
def test_scale_changes_nothing(rng, exponent, fft_len, cp_len):
    frames = [bursts.schmidl_cox_frame(rng, fft_len, cp_len, 3) for _ in range(20)]
    samples = bursts.scene(rng, frames, 15, 0.5 / fft_len).samples
    plain, scaled = (ofdm.detect(samples * k, fft_len, cp_len) for k in (1, 2.0**exponent))
    assert len(plain) == 20
    np.testing.assert_array_equal(scaled.offset, plain.offset)
    np.testing.assert_allclose(scaled.cfo, plain.cfo, atol=1e-8)


def test_power_steps_of_100_db(rng):
    scene = stock_scene(rng, 200, 20)
    for edge in scene.starts[1::2]:
        scene.samples[edge - 40 : edge + 700] *= 1e5
    outcome = score(ofdm.detect(scene.samples, 64, 16), scene)
    assert outcome.found == 100 and outcome.extra <= 1


def test_exact_zeros_and_a_preamble_at_each_end(rng):
    for _ in range(40):
        scene = stock_scene(rng, 5, np.inf, gaps=(1, 200), taps=FLAT)
        samples = scene.samples[scene.starts[0] : scene.starts[-1] + 80]
        result = ofdm.detect(samples, 64, 16)
        np.testing.assert_array_equal(result.offset, scene.starts - scene.starts[0])
        np.testing.assert_allclose(result.cfo, scene.cfo, atol=1e-7)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 3e38])
def test_a_bad_sample_costs_at_most_its_frame(rng, bad):
    scene = stock_scene(rng, 200, 20, gaps=(0, 0))
    scene.samples[scene.starts[::2] + np.r_[0:50, 590:640]] = bad
    result = ofdm.detect(scene.samples, 64, 16)
    assert (np.abs(result.offset[:, None] - scene.starts[1::2]).min(axis=0) <= 4).all()
    assert result.valid.all() and np.isfinite(result.cfo_std).all()


def test_two_impulses_are_no_preamble():
    samples = np.zeros(1000, complex)
    samples[[500, 532]] = 1
    assert len(ofdm.detect(samples, 64, 16)) == 0


@pytest.mark.parametrize("samples", [np.zeros(0), np.zeros(5000), np.full(5000, np.nan + 0j)])
def test_silence_gives_nothing(samples):
    assert len(ofdm.detect(samples, 64, 16)) == len(ofdm.detect_wifi(samples)) == 0


@pytest.mark.parametrize(
    ("samples", "cause"), [(np.ones(99), "complex"), (np.ones((2, 2, 99), complex), "samples")]
)
def test_bad_arrays_are_refused(samples, cause):
    with pytest.raises(ValueError, match=cause):
        ofdm.detect(samples, 64, 16)
    with pytest.raises(ValueError, match=cause):
        ofdm.detect_wifi(samples)


@pytest.mark.parametrize("gains", [[1, 0.3], [1, 0, 0, 0]])
def test_the_error_is_honest_with_unequal_gains(rng, figure, gains):
    scene = stock_scene(rng, 600, 200)
    noise = channel.noise(rng, len(gains), len(scene.samples), power=0.03)
    clean = ofdm.detect(scene.samples, 64, 16)
    found = ofdm.detect(np.array(gains)[:, None] * (scene.samples + noise), 64, 16)
    figure("covered", np.mean(np.abs(found.cfo - clean.cfo) < 2 * found.cfo_std), 0.9, 0.99)


@pytest.mark.parametrize("bad", [{"cp_len": 16.5}, {"fft_len": 2**40}, {"threshold": [0.5, 0.6]}])
def test_numbers_of_the_wrong_kind_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        ofdm.detect(np.zeros(9), **{"fft_len": np.array(64), "cp_len": 16, **bad})


@pytest.mark.parametrize("zero", [0, 0.4])
def test_noise_under_one_step_of_a_converter_is_no_burst(rng, figure, zero):
    steps = np.repeat([0.15, 0.2, 0.25, 0.3, 0.35, 0.4], 1_000_000)[:, None]
    rounded = np.round(zero + steps * rng.standard_normal((len(steps), 2), np.float32)) @ [1, 1j]
    figure("false bursts in six million samples", len(ofdm.detect(rounded, 64, 16)), most=2)
