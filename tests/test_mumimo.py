# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.cfosync import mumimo, ofdm
from gnuradio.cfosync._core.waveform import demodulate
from gnuradio.cfosync.sim import channel
from gnuradio.cfosync.sim import mumimo as sim_mumimo
from support.mumimo import offset_bound, reference_equalize

METHODS = ("none", "diagonal", "modified", "ici")


def squared_error(scene, symbols):
    """By packet and user."""
    return np.mean(np.abs(sim_mumimo.data_carriers(symbols) - scene.data) ** 2, axis=(-2, -1))


def alternating(hertz, users=6):
    return np.resize([hertz, -hertz], users)


def make(seed, antennas, hertz, snr_db, packets=60, taps=None, **options):
    """The same seed gives the same channels, data and noise at any offsets."""
    rng = np.random.default_rng(seed)
    if taps is None:
        taps = sim_mumimo.rayleigh_taps(rng, packets, antennas, len(hertz))
    return sim_mumimo.uplink(rng, taps, np.asarray(hertz) / sim_mumimo.RATE, snr_db, **options)


def equalize(scene, spectra=None, **options):
    users, symbols = scene.data.shape[1:3]
    spectra = scene.spectra() if spectra is None else spectra
    return mumimo.equalize(spectra, users, *mumimo.layout(symbols), **options)


def evm_db(scene, symbols=None, user=slice(None), **options):
    symbols = equalize(scene, **options).symbols if symbols is None else symbols
    return 10 * np.log10(squared_error(scene, symbols)[:, user].mean())


@pytest.fixture
def seed(rng):
    return rng.integers(1 << 30)


def test_p_matrices():
    p4 = np.array([np.roll([1, -1, 1, 1], k) for k in range(4)])
    p6 = np.exp(-2j * np.pi * np.outer(range(6), range(6)) / 6) * [1, -1, 1, 1, 1, -1]
    p8 = np.block([[p4, p4], [p4, -p4]])
    for users, full in enumerate([[[1]], [[1, -1], [1, 1]], p4, p4, p6, p6, p8, p8], 1):
        np.testing.assert_allclose(mumimo.p_matrix(users), full[:users], atol=1e-14)


def test_frame_holds_preamble_training_pilots_and_data(rng):
    data = channel.qam(rng, 16, 3, 5, 234)
    samples = mumimo.frame(data)
    training, pilots = mumimo.layout(5)
    assert np.abs(samples[:, : 5 * 288]).max() ** 2 < 10
    carriers = demodulate(samples, 256, 32)
    assert sorted(np.fft.fftfreq(256, 1 / 256)[pilots[0] != 0]) == [
        -116,
        -90,
        -48,
        -22,
        22,
        48,
        90,
        116,
    ]
    assert set(np.abs(np.fft.fftfreq(256, 1 / 256)[training != 0])) == set(range(2, 123))
    np.testing.assert_allclose(
        carriers[:, 1:5], mumimo.p_matrix(3)[..., None] * training, atol=1e-5
    )
    np.testing.assert_allclose(sim_mumimo.data_carriers(carriers[:, 5:]), data, atol=1e-5)
    np.testing.assert_allclose(mumimo.frame(carriers[:, 5:]), samples, atol=1e-5)
    assert list(ofdm.detect(samples.sum(axis=0), 256, 32).offset) == [0]


def test_a_user_without_offset_is_unharmed_by_the_others(seed, figure):
    moved, still = (make(seed, 4, [-hertz, 0, hertz], 30) for hertz in (1000, 0))
    plain = evm_db(moved, user=1, method="none", cfo=np.array([-1000, 0, 1000]) / 20e6)
    figure("loss, dB", plain - evm_db(still, user=1, method="none", cfo=np.zeros(3)), most=0.3)


@pytest.mark.parametrize(
    ("antennas", "hertz", "snr_db", "published"),
    [
        (8, alternating(400), 30, (-18.8, -23.0, -29.3, -29.9)),
        (8, alternating(400), 40, (-19.1, -23.8, -35.6, -39.8)),
        (8, alternating(1000), 30, (-10.9, -15.6, -26.6, -29.8)),
        (8, alternating(1000), 40, (-11.0, -15.8, -29.2, -38.8)),
        (4, [-1000, 0, 1000], 30, (-17.2, -21.8, -26.0, -27.0)),
        (8, [3000, -2000], 30, (-14.5, -16.7, -21.4, -33.2)),
    ],
)
def test_methods_against_the_reference(seed, figure, antennas, hertz, snr_db, published):
    scene, cfo, noise = (
        make(seed, antennas, hertz, snr_db, 30),
        np.array(hertz) / 20e6,
        0.1 ** (snr_db / 10),
    )
    for method, known in zip(METHODS, published, strict=True):
        ours = evm_db(scene, cfo=cfo, method=method, noise_power=noise)
        exact = reference_equalize(scene.spectra(), mumimo.layout(8)[0], cfo, noise, method)
        figure(f"{method} over float64, dB", ours - evm_db(scene, exact), most=0.1)
        figure(f"{method} over the table, dB", evm_db(scene, method=method) - known, -1.5, 1)
        assert method == "ici" or abs(ours - evm_db(scene, exact)) < 0.01


@pytest.mark.parametrize(
    ("antennas", "hertz", "snr_db", "most"),
    [
        (8, alternating(400), 30, 0.5),
        (4, [-1000, 0, 1000], 30, 0.7),
        (8, alternating(1000), 40, 2),
    ],
)
def test_estimated_offsets_cost_little(seed, figure, antennas, hertz, snr_db, most):
    scene, still = (make(seed, antennas, k * np.array(hertz), snr_db) for k in (1, 0))
    ideal = evm_db(still, cfo=np.zeros(len(hertz)), method="none")
    figure("loss, dB", evm_db(scene) - ideal, most=most)
    figure("plain LMMSE's loss, dB", evm_db(scene, method="none") - ideal, least=9)
    claimed = 10 * np.log10(np.mean(0.1 ** (equalize(scene).snr_db / 10)))
    assert claimed == pytest.approx(evm_db(scene), abs=1)


def test_offsets_reach_the_bound(rng, figure):
    cfo, taps = alternating(400) / 20e6, sim_mumimo.rayleigh_taps(rng, 300, 8, 6)
    result = equalize(sim_mumimo.uplink(rng, taps, cfo, 20))
    error = result.cfo - cfo
    figure(
        "rms over the bound",
        np.sqrt(np.mean(error**2) / offset_bound(taps, cfo, 8, 0.01)),
        most=1.25,
    )
    figure("within two cfo_std, %", 100 * np.mean(np.abs(error) < 2 * result.cfo_std), 92, 98)


def test_measured_channels(captures, seed, figure):
    measured = np.load(captures["channel"][0]["path"])
    # Sixteen taps that fit the 52 measured carriers.
    delays = np.exp(-2j * np.pi * np.outer(np.r_[-26:0, 1:27], np.arange(-4, 12)) / 64)
    taps = np.einsum("lk,rkau->raul", np.linalg.pinv(delays, 0.05), measured)
    taps = np.tile(taps / np.sqrt(np.mean(np.sum(np.abs(taps) ** 2, axis=-1))), (6, 1, 1, 1))
    scene, still = (make(seed, 8, [hertz, -hertz], 30, taps=taps) for hertz in (1000, 0))
    figure("loss, dB", evm_db(scene) - evm_db(still, cfo=[0, 0]), most=1)


@pytest.mark.parametrize("zero_forcing", [False, True])
@pytest.mark.parametrize(
    ("users", "antennas", "symbols"), [(1, 1, 2), (2, 4, 400), (5, 9, 2), (7, 16, 3), (8, 64, 20)]
)
def test_any_size_across_the_stated_range(rng, seed, users, antennas, symbols, zero_forcing):
    reach = 0.25 / (mumimo.p_matrix(users).shape[1] + 2) / 288
    hertz = rng.uniform(-1, 1, users) * min(reach * 20e6, 2500)
    scene = make(seed, antennas, hertz, 35, 4, data_symbols=symbols)
    result = equalize(scene, zero_forcing=zero_forcing)
    assert result.valid.all() and result.cfo_range == pytest.approx(reach)
    assert (np.abs(result.cfo - hertz / 20e6) < 5 * result.cfo_std).all()
    # Zero forcing on one antenna has no finite mean error in Rayleigh fading.
    assert np.median(np.abs(sim_mumimo.data_carriers(result.symbols) - scene.data) ** 2) < 10**-2.5


@pytest.mark.parametrize("size", [16, 50, 258, 1024])
def test_any_carrier_layout(rng, size):
    training = channel.qam(rng, 4, size) * (np.arange(size) % 7 != 0)
    pilots = np.zeros((4, size), complex)
    pilots[:, [1, 5, -3]] = channel.qam(rng, 4, 4, 3)
    data = channel.qam(rng, 4, 2, 4, size)
    cfo = np.array([0.004, -0.003]) / size
    heard = sim_mumimo.propagate(
        mumimo.frame(data, training, pilots, cp_len=5), channel.noise(rng, 4, 2, 3), cfo
    )
    result = mumimo.equalize(demodulate(heard, size, 5)[:, 1:], 2, training, pilots, cp_len=5)
    np.testing.assert_allclose(result.cfo, cfo, rtol=0.02)
    np.testing.assert_allclose(
        result.symbols, np.where(pilots != 0, pilots, data * (training != 0)), atol=5e-3
    )


@pytest.mark.parametrize("method", ["modified", "ici"])
@pytest.mark.parametrize("zero_forcing", [False, True])
@pytest.mark.parametrize("snr_db", [25, 200])
def test_a_fault_spoils_only_its_user_or_packet(rng, seed, method, zero_forcing, snr_db):
    taps = sim_mumimo.rayleigh_taps(rng, 6, 8, 3)
    taps[1, :, 1] = 0
    taps[2, :, 2] = taps[2, :, 0]
    scene = make(seed, 8, [300, -200, 100], snr_db, taps=taps)
    spectra = scene.spectra()
    spectra[3, 4], spectra[4, 2, 7, 9], spectra[5] = 0, np.nan, 0
    result = equalize(scene, spectra, method=method, zero_forcing=zero_forcing)
    assert result.valid.tolist() == [[1, 1, 1], [1, 0, 1], [0, 1, 0], [1, 1, 1], [0] * 3, [0] * 3]
    assert (squared_error(scene, result.symbols)[result.valid] < 0.003).all()
    assert not result.symbols[~result.valid].any()
    assert list(result.antennas[[0, 3], 0]) == [8, 7]


def test_noise_is_not_valid_and_scale_does_not_matter(rng, seed):
    scene = make(seed, 4, [500, -500], 20, 50)
    assert not equalize(scene, channel.noise(rng, *scene.spectra().shape)).valid.any()
    for scale in (2.0**-46, 2.0**31):
        scaled = equalize(scene, scene.spectra() * scale)
        np.testing.assert_allclose(scaled.symbols, equalize(scene).symbols, atol=1e-4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"symbols": np.zeros((1, 6, 256))}, "antennas"),
        ({"users": 9}, "users"),
        ({"training": np.ones(64)}, "training"),
        ({"pilots": np.zeros((4, 256))}, "pilots"),
        ({"cfo": [0, 0, 0]}, "cfo"),
        ({"method": "best"}, "method"),
    ],
)
def test_bad_arguments_are_named(change, cause):
    training, pilots = mumimo.layout(4)
    good = {"symbols": np.zeros((2, 6, 256)), "users": 2, "training": training, "pilots": pilots}
    with pytest.raises(ValueError, match=cause):
        mumimo.equalize(**{**good, **change})


@pytest.mark.parametrize("method", ["modified", "ici"])
@pytest.mark.parametrize("ppm", [(20, 20), (3, -2)], ids=["common", "each"])
def test_sample_clock_errors_cost_little(rng, figure, method, ppm):
    data_symbols, carriers = 64, np.fft.fftfreq(256, 1 / 256)
    training, pilots = mumimo.layout(data_symbols)
    data = np.where(pilots != 0, pilots, channel.qam(rng, 4, 20, 2, data_symbols, 256))
    data = data * (training != 0)
    spread = np.broadcast_to(mumimo.p_matrix(2)[..., None] * training, (20, 2, 2, 256))
    gains = np.fft.fft(channel.noise(rng, 20, 4, 2, 4, power=1 / 4), 256)
    noise = channel.noise(rng, 20, 4, 2 + data_symbols, 256, power=1e-3)

    def evm(ppm):
        slip = np.outer(1e-6 * np.array(ppm), 288 * np.arange(2 + data_symbols))
        turns = np.exp(2j * np.pi * slip[..., None] * carriers / 256)
        heard = np.einsum("pauk,putk->patk", gains, np.concatenate([spread, data], 2) * turns)
        found = mumimo.equalize(heard + noise, 2, training, pilots, method=method)
        return 10 * np.log10(np.mean(np.abs(found.symbols - data) ** 2))

    figure("loss in dB", evm(ppm) - evm((0, 0)), most=0.2)


@pytest.mark.parametrize("bins", [(90, 116), (7, 8)])
def test_lopsided_pilots_find_no_clock_error_in_noise(rng, figure, bins):
    training, pilots = mumimo.layout(32)[0], np.zeros((32, 256))
    pilots[:, bins] = 1
    data = np.where(pilots != 0, pilots, channel.qam(rng, 4, 100, 2, 32, 256)) * (training != 0)
    spread = np.broadcast_to(mumimo.p_matrix(2)[..., None] * training, (100, 2, 2, 256))
    gains = np.fft.fft(channel.noise(rng, 100, 4, 2, 4, power=1 / 4), 256)
    heard = np.einsum("pauk,putk->patk", gains, np.concatenate([spread, data], 2))
    heard += channel.noise(rng, *heard.shape, power=0.01)
    plain, following = (
        np.mean(np.abs(mumimo.equalize(heard, 2, training, pilots, method=m).symbols - data) ** 2)
        for m in ("diagonal", "modified")
    )
    figure("loss in dB", 10 * np.log10(following / plain), most=0.5)


@pytest.mark.parametrize(("snr_db", "antennas", "users"), [(10, 8, 4), (40, 8, 6), (20, 4, 1)])
def test_smoothing_wins_back_most_of_the_trainings_noise(seed, figure, snr_db, antennas, users):
    scene = make(seed, antennas, alternating(300, users), snr_db, 30)
    # The window starts in mid-prefix, as the block's does.
    spectra = demodulate(np.roll(scene.samples, 16, axis=-1), 256, 32)[..., 1:, :]
    smooth = equalize(scene, spectra, smooth=True)
    figure("gain, dB", evm_db(scene, spectra=spectra) - evm_db(scene, smooth.symbols), least=1.8)
    sent = scene.data * sim_mumimo.data_carriers(smooth.carrier_gain)[:, :, None]
    left = np.abs(sim_mumimo.data_carriers(smooth.symbols) - sent) ** 2
    stated = sim_mumimo.data_carriers(smooth.carrier_noise)[:, :, None]
    figure("noise over carrier_noise", np.mean(left / stated), 0.8, 1.25)


@pytest.mark.parametrize("step_db", [3, -6])
@pytest.mark.parametrize("everyone", [True, False], ids=["the receiver's", "one user's"])
def test_a_gain_step_is_followed(rng, figure, step_db, everyone):
    taps, cfo = sim_mumimo.rayleigh_taps(rng, 30, 8, 4), alternating(400, 4) / 20e6
    data, noise = (
        channel.qam(rng, 64, 30, 4, 8, 234),
        channel.noise(rng, 30, 8, 13 * 288, power=1e-3),
    )
    later = np.arange(13 * 288) >= 288 * rng.integers(5, 13, (30, 1, 1))

    def evm(step):
        gains = np.where(later, step, 1)
        sent = [
            mumimo.frame(d) * np.where(everyone | (np.arange(4) == 2)[:, None], g, 1)
            for d, g in zip(data, gains, strict=True)
        ]
        heard = [sim_mumimo.propagate(*pair, cfo) for pair in zip(sent, taps, strict=True)]
        return evm_db(sim_mumimo.Uplink(data, heard + noise * (gains if everyone else 1)))

    figure("loss, dB", evm(10 ** (step_db / 20)) - evm(1), most=2)


@pytest.mark.parametrize(("antennas", "users"), [(4, 2), (8, 4), (8, 6)])
def test_a_user_out_of_range_lets_no_garbage_out(rng, figure, antennas, users):
    hertz = rng.uniform(-6000, 6000, (100, users))
    hertz[:50] /= 10
    hertz[:50, 0] = rng.uniform(4e3, 30e3, 50)
    scene = sim_mumimo.uplink(
        rng, sim_mumimo.rayleigh_taps(rng, 100, antennas, users), hertz / 20e6, 30
    )
    result = equalize(scene)
    wrong = np.abs(result.cfo * 20e6 - hertz) > np.maximum(5 * 20e6 * result.cfo_std, 100)
    garbage = squared_error(scene, result.symbols) > np.maximum(
        0.1, 4 * 0.1 ** (result.snr_db / 10)
    )
    figure("valid but wrong, %", 100 * np.mean(result.valid & (wrong | garbage)), most=1)
    assert result.valid.mean() > 0.25


def test_a_loud_users_phase_noise_does_not_cost_a_weak_one_its_packet(rng):
    taps = sim_mumimo.rayleigh_taps(rng, 40, 8, 2) * np.array([1, 0.03])[:, None]
    data = channel.qam(rng, 4, 40, 2, 8, 234)
    wander = np.exp(1j * np.cumsum(rng.normal(0, 1e-3, (40, 2, 11 * 288)), axis=-1))
    heard = [
        sim_mumimo.propagate(mumimo.frame(d) * w, h, np.zeros(2))
        for d, w, h in zip(data, wander, taps, strict=True)
    ]
    scene = sim_mumimo.Uplink(data, heard + channel.noise(rng, 40, 8, 11 * 288, power=1e-4))
    assert equalize(scene).valid.mean() > 0.95
