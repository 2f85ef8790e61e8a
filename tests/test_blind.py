# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import cfosync
from gnuradio.cfosync import blind
from gnuradio.cfosync._core.ofdm_layout import Layout, centred_carriers
from gnuradio.cfosync.experiments import subspace
from gnuradio.cfosync.sim import channel, flow
from gnuradio.cfosync.sim.blind import PAPER_LAYOUT, ofdm_rows
from scipy.signal import fftconvolve, firwin, resample_poly
from support.command import cfosync as command
from support.command import records, refusal, save_sigmf

USED = range(40)


def fraction(error):
    return error - np.round(error)


@pytest.mark.parametrize(
    ("snr_db", "mse", "slips"), [(0, 1.3e-3, 32), (10, 1.3e-4, 5), (20, 2e-5, 1)]
)
def test_mle_in_the_papers_scene(rng, figure, snr_db, mse, slips):
    cfo = rng.uniform(-8, 8, 4000)
    result = blind.estimate(ofdm_rows(rng, cfo, snr_db), 64, 11, USED)
    error, sure = result.cfo * 64 - cfo, result.cfo_range == 0.5
    figure("MSE of the fraction", np.mean(fraction(error) ** 2), most=mse)
    figure("slips, %", 100 * np.mean(np.abs(error) > 0.5), most=slips)
    figure("claim the full range, %", 100 * sure.mean(), least=15)
    figure("slips among those, %", 100 * np.mean(np.abs(error[sure]) > 0.5), most=2)
    figure(
        "within two cfo_std, %",
        100 * np.mean(np.abs(fraction(error)) < 128 * result.cfo_std),
        90,
        98,
    )
    figure("valid, %", 100 * result.valid.mean(), least=95)
    assert (result.cfo_range[~sure] == 0.5 / 64).all()


@pytest.mark.parametrize(("snr_db", "mse"), [(0, 7e-3), (10, 1.2e-3), (20, 1.5e-4)])
def test_shipped_network(rng, figure, snr_db, mse):
    cfo = rng.uniform(0, 1, 4000)
    result = blind.estimate(ofdm_rows(rng, cfo, snr_db), 64, 11, USED, "fnn")
    error = result.cfo * 64 - cfo
    figure("MSE", np.mean(error**2), most=mse)
    figure("within two cfo_std, %", 100 * np.mean(np.abs(error) < 128 * result.cfo_std), 90, 98)
    figure("valid, %", 100 * result.valid.mean(), least=95)


@pytest.mark.parametrize("snr_db", [0, 20])
def test_prefix_is_the_plain_correlation(rng, figure, snr_db):
    cfo = rng.uniform(-8, 8, 2000)
    rows = ofdm_rows(rng, cfo, snr_db)
    symbols = (rows - rows.mean(axis=1, keepdims=True)).reshape(-1, 10, 75).astype(complex)
    expected = np.angle(np.sum(symbols[..., :11].conj() * symbols[..., 64:], axis=(1, 2))) / (
        2 * np.pi
    )
    result = blind.estimate(rows, 64, 11, USED, "prefix")
    np.testing.assert_allclose(fraction(result.cfo * 64 - expected), 0, atol=1e-4)
    within = np.abs(fraction(result.cfo * 64 - cfo)) < 128 * result.cfo_std
    figure("within two cfo_std, %", 100 * within.mean(), 90, 98)
    figure("valid, %", 100 * result.valid.mean(), least=93)


@pytest.mark.parametrize(
    ("carriers", "method"), [(USED, "mle"), (USED, "prefix"), (USED, "fnn"), (None, "mle")]
)
def test_noise_silence_and_nan(rng, figure, carriers, method):
    rows = channel.noise(rng, 10_000, 750) + 1
    rows[:3] = ofdm_rows(rng, np.full(3, 0.4), 30)
    rows[0], rows[1, 9] = 0, np.nan
    result = blind.estimate(rows.reshape(100, 100, -1), 64, 11, carriers, method)
    assert list(result.valid[0, :3]) == [False, False, True] and np.isfinite(result.cfo).all()
    figure("valid in 1000", 1000 * result.valid[1:].mean(), most=1)


@pytest.mark.parametrize("method", ["mle", "prefix", "fnn"])
def test_scale_and_dc_change_nothing(rng, method):
    rows = ofdm_rows(rng, rng.uniform(0, 1, 20), 15)
    plain = blind.estimate(rows, 64, 11, USED, method).cfo
    for changed in (rows * 2.0**-46, rows * 2.0**31, rows + 3):
        np.testing.assert_allclose(
            blind.estimate(changed, 64, 11, USED, method).cfo, plain, atol=1e-6
        )


@pytest.mark.parametrize(("fft_len", "cp_len"), [(16, 4), (128, 32), (600, 40), (8192, 512)])
@pytest.mark.parametrize("known", [True, False])
def test_other_sizes_in_batch_and_block(rng, fft_len, cp_len, known):
    used = centred_carriers(fft_len * 3 // 4)
    row = ofdm_rows(rng, np.array([-2.3]), 25, 85, Layout.checked(fft_len, cp_len, used), 2)[0]
    carriers, truth = (used, -2.3) if known else (None, -0.3)
    batch = blind.estimate(row, fft_len, cp_len, carriers)
    assert batch.cfo * fft_len == pytest.approx(truth, abs=0.003)
    assert batch.cfo_range == (0.5 if known else 0.5 / fft_len)
    run = flow.run(
        cfosync.blind_cfo(fft_len, cp_len, carriers, symbols=40), row[fft_len // 2 :] + 0.3
    )
    np.testing.assert_allclose(run.column("cfo") * fft_len, [truth] * 2, atol=0.005)
    assert run.records[0]["offset"] == pytest.approx(fft_len // 2 + cp_len, abs=2)


@pytest.mark.parametrize(("method", "rms"), [("mle", 0.004), ("prefix", 0.012), ("fnn", 0.012)])
def test_block_finds_the_timing_of_a_long_channel(rng, method, rms):
    errors = []
    for cfo in rng.uniform(0.1, 0.9, 25):
        row = ofdm_rows(rng, np.array([cfo]), 15, 141)[0, rng.integers(75) :]
        (record,) = flow.run(cfosync.blind_cfo(64, 11, USED, method), row).records
        errors.append(fraction(record["cfo"] * 64 - cfo))
    assert np.sqrt(np.mean(np.square(errors))) < rms


def test_block_ignores_noise_tones_and_narrow_noise(rng, figure):
    noise, other = channel.noise(rng, 2, 2000 * 1500)
    narrow = fftconvolve(other, firwin(101, 0.2), "same")
    for name, extra in (
        ("white", 0),
        ("tone", channel.shift(np.ones(len(noise)), 0.01)),
        ("narrow", 20 * narrow),
    ):
        run = flow.run(cfosync.blind_cfo(64, 11, symbols=20), noise + extra, outputs=0)
        figure(f"{name}: records in 1000 windows", len(run.records) / 2, most=1)


@pytest.fixture
def lte(captures):
    return (np.fromfile(captures["lte"][0]["path"], np.uint8) - 127.0).view(complex)


@pytest.mark.parametrize("factor", [1, 2, 4, 12, 16])
def test_lte_recording(lte, figure, factor):
    samples = resample_poly(lte, factor, 1)

    def error(part):
        block = cfosync.blind_cfo(128 * factor, 9 * factor, samp_rate=1.92e6 * factor)
        hertz = flow.run(block, part, outputs=0).column("cfo_hz")
        assert len(hertz) == round(len(part) / factor / 19_200)
        return abs(np.median(hertz) - 5228)

    figure("whole, Hz", error(samples), most=150)
    figure("with DC, Hz", error(samples + 0.316 * samples.std()), most=150)
    starts = np.linspace(0, len(lte) - 19_200, 20 if factor < 4 else 6).astype(int) * factor
    figure(
        "worst 10 ms, Hz", max(error(samples[s : s + 19_200 * factor]) for s in starts), most=150
    )


@pytest.mark.parametrize(
    ("estimate", "most"),
    [
        (subspace.esprit, 0.6),
        (subspace.qr, 1),
        (lambda *a: subspace.propagator_music(*a, (0, 1)), 0.02),
    ],
)
def test_subspace_baselines(rng, estimate, most):
    cfo = rng.uniform(0, 1, 200)
    assert np.mean((estimate(ofdm_rows(rng, cfo, 20), PAPER_LAYOUT) - cfo) ** 2) < most
    np.testing.assert_allclose(
        estimate(ofdm_rows(rng, cfo[:9], 120), PAPER_LAYOUT), cfo[:9], atol=5e-3
    )


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"cp_len": 0}, "cp_len"),
        ({"carriers": [64]}, "carriers"),
        ({"carriers": [0.5]}, "carriers"),
        ({"method": "best"}, "method"),
        ({"symbols": 1}, "symbols"),
        (
            {"method": "fnn", "cp_len": 16},
            "--cp-len 16.*it is for --fft-len 64 --cp-len 11 --carriers 0..39",
        ),
        ({"method": "fnn", "carriers": range(1, 41)}, "1..40.*0..39.*cfosync train fnn"),
    ],
)
def test_bad_parameters_are_named(bad, cause):
    with pytest.raises(ValueError, match=cause):
        cfosync.blind_cfo(**{"fft_len": 64, "cp_len": 11, **bad})


def test_command(rng, tmp_path):
    path = save_sigmf(tmp_path / "in", ofdm_rows(rng, np.array([-3.2]), 25, 300, taps=2), 64e3)
    sizes = ("--fft-len", 64, "--cp-len", 11)
    assert "multiple of 1000 Hz" in command("estimate", "blind", path, *sizes).stdout
    found = records("correct", "blind", path, tmp_path / "out.cf32", *sizes, "--carriers", "0..39")
    np.testing.assert_allclose([record["cfo_hz"] for record in found], [-3200] * 2, atol=3)
    left = blind.estimate(np.fromfile(tmp_path / "out.cf32", "<c8")[750:], 64, 11, USED)
    assert abs(left.cfo * 64e3) < 3
    assert "--carriers" in refusal("estimate", "blind", path, *sizes, "--carriers", "1-5")


def test_the_block_does_not_flip_at_the_edge_of_its_range(rng):
    samples = ofdm_rows(rng, np.array([0.5]), 10, 600)[0]
    found = flow.run(cfosync.blind_cfo(64, 11, symbols=30), samples).column("cfo") * 64
    assert len(found) == 20 and np.ptp(found) < 0.1 and np.allclose(np.abs(found), 0.5, atol=0.05)


def test_a_wrong_carrier_list_is_not_sure(rng):
    used = [*range(-20, 0), *range(1, 21)]
    rows = ofdm_rows(rng, rng.uniform(-3, 3, 200), 20, 48, Layout.checked(64, 11, used), 1)
    assert np.mean(blind.estimate(rows, 64, 11, used).cfo_range == 0.5) > 0.95
    assert np.mean(blind.estimate(rows, 64, 11, range(-20, 20)).cfo_range == 0.5) < 0.01


def test_a_window_with_nan_gives_no_record(rng):
    samples = ofdm_rows(rng, np.array([0.2]), 10, 90)[0]
    samples[3000] = np.nan
    offsets = flow.run(cfosync.blind_cfo(64, 11, symbols=30), samples).column("offset")
    assert list(offsets // (30 * 75)) == [0, 2]


def test_a_signal_after_a_pause_keeps_its_own_subcarriers(rng):
    first, second = (ofdm_rows(rng, np.array([cfo]), 20, 90, taps=1)[0] for cfo in (5.1, 0.05))
    # A carrier at the band's edge leaves the second signal's whole subcarriers unsure.
    second = second + channel.shift(np.full(len(second), 0.3), 40.05 / 64)
    samples = np.concatenate([first, channel.noise(rng, len(first), power=0.01), second])
    run = flow.run(cfosync.blind_cfo(64, 11, USED, symbols=30), samples)
    assert run.column("cfo_range")[-1] < 0.5 and abs(run.column("cfo")[-1] * 64) < 1.5


@pytest.mark.parametrize("step", [0.12, 0.15, 0.2])
def test_noise_under_one_step_of_a_converter_is_no_signal(rng, figure, step):
    rounded = np.round(step * rng.standard_normal((1500, 1600, 2), np.float32)) @ [1, 1j]
    figure("records in 1,500 windows", blind.estimate(rounded, 64, 16).valid.sum(), most=2)
