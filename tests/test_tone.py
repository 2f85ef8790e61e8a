# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.cfosync import tone
from gnuradio.cfosync.sim import channel
from gnuradio.cfosync.sim import tone as sim_tone
from scipy.io import wavfile
from scipy.signal import lfilter
from support.tone import receiver_mismatch, reference_bin_fit, reference_mle

N = 1024
PAPER_TONE = 17.5e3 / 20e6


def decibels(ratio):
    return 10 * np.log10(ratio)


def coverage(result, cfo):
    return 100 * np.mean(np.abs(result.cfo - cfo) < 2 * result.cfo_std)


def received(rng, bins, snr_db, length=N, dc=0.112):
    clean = channel.shift(
        np.exp(2j * np.pi * rng.random((len(bins), 1))) * np.ones(length), bins / length
    )
    noise = channel.noise(rng, *clean.shape, power=channel.from_db(-snr_db))
    return receiver_mismatch(clean, *sim_tone.CASE_B) + dc + noise


def assert_honest(result, cfo):
    assert np.isfinite(result.cfo).all() and np.isfinite(result.cfo_std).all()
    error = np.abs((result.cfo - cfo + 0.5) % 1 - 0.5)
    assert np.mean(error > 5 * result.cfo_std + 1e-9) <= 0.003


@pytest.mark.parametrize("case", [sim_tone.CASE_A, sim_tone.CASE_B], ids=["A", "B"])
def test_mle_sits_at_the_bound(rng, figure, case):
    gaps, coverages = [], []
    for pilot in (0.25, -0.5, 0.896, -3.3, 40, -256):
        cfo = rng.uniform(-0.006, 0.006, 1500)
        wanted, image = sim_tone.pilot_parts(rng, N, pilot / N, cfo, case)
        bound = sim_tone.cramer_rao_bound(wanted[:200], image[:200], 1).mean()
        noise = channel.noise(rng, len(cfo), N)
        for snr_db in (-5, 10, 40):
            power = channel.from_db(-snr_db)
            result = tone.estimate(wanted + image + noise * power**0.5, pilot / N, mismatch="tx")
            assert result.valid.all()
            gaps.append(decibels(np.mean((result.cfo - cfo) ** 2) / (bound * power)))
            coverages.append(coverage(result, cfo))
    figure("worst gap to the bound, dB", max(gaps), most=1)
    figure("least within two cfo_std, %", min(coverages), least=90)
    figure("most within two cfo_std, %", max(coverages), most=99)


@pytest.mark.parametrize(("snr_db", "most"), [(10, -33), (25, -52), (40, -67)])
def test_closed_form(rng, figure, snr_db, most):
    cfo = rng.uniform(-0.006, 0.006, 2000)
    frames = sum(sim_tone.pilot_parts(rng, N, PAPER_TONE, cfo, sim_tone.CASE_B))
    frames += channel.noise(rng, *frames.shape, power=channel.from_db(-snr_db))
    result = tone.estimate(frames, PAPER_TONE, "ls_dft", "tx")
    figure("MSE, dB of bins squared", decibels(np.mean((N * (result.cfo - cfo)) ** 2)), most=most)
    figure("within two cfo_std, %", coverage(result, cfo), 90, 99)


@pytest.mark.parametrize("method", ["mle", "ls_dft"])
def test_noiseless_frames_match_the_references(rng, method):
    cfo = rng.uniform(-0.4, 0.4, 50)
    frames = sum(sim_tone.pilot_parts(rng, N, 0.002, cfo, sim_tone.CASE_B))
    result = tone.estimate(frames, 0.002, method, "tx")
    for truth in (cfo, reference_mle(frames, 0.002, 4), reference_bin_fit(frames, 0.002)):
        np.testing.assert_allclose(result.cfo, truth, atol=1e-8)
    np.testing.assert_allclose(result.image_dbc, -22.83, atol=0.01)


@pytest.mark.parametrize("span", [(1.5, 1.5), (1.5, 3), (3, 500)])
def test_receiver_mismatch(rng, figure, span):
    bins = rng.uniform(*span, 3000) * rng.choice([-1, 1], 3000)
    result = tone.estimate(received(rng, bins, 30), 0)
    wanted_power = abs(1 + 10**0.05 * np.exp(-1j * np.radians(5))) ** 2 / 4
    bound = 6 / (4 * np.pi**2 * 1000 * wanted_power * N * (N**2 - 1))
    figure(
        "gap to the bound, dB", decibels(np.mean((result.cfo - bins / N) ** 2) / bound), most=1.5
    )
    figure("gain rms, dB", np.sqrt(np.mean((result.gain_db - 1) ** 2)), most=0.05)
    figure("phase rms, degrees", np.sqrt(np.mean((result.phase_deg - 5) ** 2)), most=0.3)
    figure("within two cfo_std, %", coverage(result, bins / N), 90, 99)
    np.testing.assert_allclose(result.dc_i + 1j * result.dc_q, 0.112, atol=0.006)
    assert np.median(result.snr_db) == pytest.approx(30.5, abs=0.4)


@pytest.mark.parametrize("length", [32, 1024])
@pytest.mark.parametrize("mismatch", ["rx", "tx", "none"])
def test_noise_alone(rng, figure, length, mismatch):
    noise = channel.noise(rng, 10_000, length)
    frames = lfilter([1, 0.7], 1, noise) if length > 32 else noise
    result = tone.estimate(frames + 5 * (mismatch == "rx"), 0.1, mismatch=mismatch)
    figure("records in 1000 windows", 1000 * result.valid.mean(), most=1)


@pytest.mark.parametrize("length", [32, 33, 1000, 10_007, 2**20])
def test_any_window(rng, length):
    bins = np.array([-0.3 * length, 5, 6.5])
    result = tone.estimate(received(rng, bins, 30, length), 0)
    assert result.valid.all()
    np.testing.assert_allclose(result.cfo * length, bins, atol=0.08 / np.sqrt(length))
    np.testing.assert_allclose(result.gain_db, 1, atol=0.4)


@pytest.mark.parametrize("method", ["mle", "ls_dft"])
@pytest.mark.parametrize("snr_db", [0, 20, 40, 200])
@pytest.mark.parametrize("centre", [0, 7, N / 2])
def test_awkward_places_are_right_or_vague(rng, centre, snr_db, method):
    bins = (
        centre + np.r_[np.zeros(50), np.ones(50), rng.uniform(-1, 1, 900), rng.normal(0, 0.05, 300)]
    )
    assert_honest(tone.estimate(received(rng, bins, snr_db), 0, method), bins / N)


@pytest.mark.parametrize("tone_freq", [0, 0.02 / N, 0.1 / N, 0.5])
def test_a_pilot_on_top_of_its_image(rng, tone_freq):
    cfo = rng.uniform(-0.01, 0.01, 1000)
    frames = sum(sim_tone.pilot_parts(rng, N, tone_freq, cfo, sim_tone.CASE_B))
    result = tone.estimate(
        frames + channel.noise(rng, 1000, N, power=0.01), tone_freq, mismatch="tx"
    )
    assert_honest(result, cfo)
    assert np.abs(result.cfo - cfo).max() < 0.03 / N


@pytest.mark.parametrize("method", ["mle", "ls_dft"])
@pytest.mark.parametrize("snr_db", [5, 40])
@pytest.mark.parametrize("span", [(1, 6), (6, 400)])
def test_a_keyed_carrier_is_right_or_vague(rng, span, snr_db, method):
    bins = rng.uniform(*span, 2000)
    keyed = (np.arange(N) < rng.integers(N, size=(2000, 1))) ^ (rng.random((2000, 1)) < 0.5)
    frames = received(rng, bins, 200, dc=0) * keyed + 0.1
    frames += channel.noise(rng, 2000, N, power=channel.from_db(-snr_db))
    result = tone.estimate(frames, 0, method)
    assert_honest(result, bins / N)
    assert result.valid[keyed.mean(axis=1) > 0.3].all()


def test_max_cfo_keeps_a_stronger_spur_from_winning(rng):
    frames = received(rng, np.full(20, 100.3), 20) + 10 * channel.shift(np.ones(N), 0.3001)
    assert tone.estimate(frames, 0.1).cfo == pytest.approx(0.2001, abs=1e-5)
    narrow = tone.estimate(frames, 0.1, max_cfo=0.01)
    assert narrow.cfo == pytest.approx(100.3 / N - 0.1, abs=2e-5)
    assert (narrow.cfo_range == 0.01).all()
    assert not tone.estimate(frames, 0.28, max_cfo=0.01).valid.any()


def test_shapes_scale_and_silence(rng):
    frames = received(rng, np.full(6, 20.2), 20).reshape(2, 3, N)
    frames[0, 0], frames[0, 1, 5] = 0, np.nan
    result = tone.estimate(frames, 0)
    assert result.valid.tolist() == [[False, False, True], [True] * 3]
    for scale in (2.0**-46, 2.0**31):
        np.testing.assert_allclose(tone.estimate(frames * scale, 0).cfo, result.cfo, atol=1e-10)
    assert tone.estimate(frames[1, 0], 0).cfo.shape == ()
    assert tone.estimate(frames[:0], 0).cfo.shape == (0, 3)


def test_recording(captures, figure):
    entry = captures["tone"][0]
    rate, pairs = wavfile.read(entry["path"])
    first, last = entry["truth"]["span"]
    result = tone.estimate(pairs[first : last + 1].astype(float).view(complex)[:, 0], 0)
    figure("error, Hz", result.cfo * rate - entry["truth"]["frequency_hz"], -0.1, 0.1)
    figure("image error, dB", result.image_dbc - entry["truth"]["image_dbc"], -1, 1)


def test_noise_under_one_step_of_a_converter_is_no_tone(rng, figure):
    rounded = np.round(0.2 * rng.standard_normal((50_000, 64, 2), np.float32)) @ [1, 1j]
    figure("records in 1,000 windows", 1000 * tone.estimate(rounded, 0.1).valid.mean(), most=0.2)


@pytest.mark.parametrize("method", ["mle", "ls_dft"])
@pytest.mark.parametrize(("mismatch", "size"), [("rx", 256), ("tx", 255), ("none", 100)])
def test_the_phase_is_that_of_the_first_sample(rng, method, mismatch, size):
    freqs = rng.uniform(0.03, 0.47, 200) * rng.choice([-1, 1], 200)
    phases = rng.uniform(-np.pi, np.pi, 200)
    frames = np.exp(1j * (2 * np.pi * np.outer(freqs, np.arange(size)) + phases[:, None]))
    noisy = frames + channel.noise(rng, 200, size, power=1e-4)
    found = tone.estimate(noisy, 0.1, method, mismatch).carrier_phase_rad
    assert np.abs(np.angle(np.exp(1j * (found - phases)))).max() < 0.01
