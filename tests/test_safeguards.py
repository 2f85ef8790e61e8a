# SPDX-License-Identifier: GPL-3.0-or-later
"""Inputs that are built for one of the kernels' safeguards each. Without it, the test fails."""

import zlib

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cfosync, gr
from gnuradio.cfosync import blind, modulated, mumimo, ofdm, onebit, preamble, tone
from gnuradio.cfosync._core.ofdm_layout import Layout
from gnuradio.cfosync.sim import bursts, channel, flow
from gnuradio.cfosync.sim import modulated as keyed
from gnuradio.cfosync.sim import mumimo as sim_mumimo
from gnuradio.cfosync.sim.blind import ofdm_rows
from support import wifi
from support.bursts import signs
from support.packets import listen
from support.statistics import rms
from support.streams import tag, time_tag

CASES = []
SLOW_CHIRP = np.exp(1j * np.pi * (np.arange(256) - 128) ** 2 / 2048)


def within(**limits):
    def register(measure):
        CASES.append(pytest.param(measure, limits, id=measure.__name__))
        return measure

    return register


def noisy(rng, samples, snr_db):
    return samples + channel.noise(rng, *np.shape(samples), power=channel.from_db(-snr_db))


def wrong(result, cfo):
    """How many results are confident, and over five standard errors out."""
    return np.sum(~result.doubtful & (np.abs(result.cfo - cfo) > 5 * result.cfo_std))


def burst_errors(rng, frames, cp_len=16, snr_db=20, **scene):
    heard = bursts.scene(rng, frames, snr_db, 0.8 / 64, **scene)
    result = ofdm.detect(heard.samples, 64, cp_len)
    nearest = np.abs(result.offset[:, None] - heard.starts).argmin(axis=1)
    timely = np.abs(result.offset - heard.starts[nearest]) < 12
    return (
        64 * (result.cfo - heard.cfo[nearest])[timely],
        64 * result.cfo_std[timely],
        np.sum(~timely),
    )


def left_dbc(sent, heard):
    (output,) = flow.run(cfosync.iq_corrector(), heard).outputs
    return 10 * np.log10(np.var((output - sent)[-50_000:]) / np.var(sent) + 1e-10)


def late_q(samples):
    return samples.real + 1j * np.roll(samples.imag, 1)


def trusted_as(rng, name, snr_db, make, per_symbol=16, length=4096, count=60):
    rows = noisy(rng, np.array([make(length) for _ in range(count)]), snr_db)
    return np.sum(~modulated.estimate(rows, name, per_symbol).doubtful)


def fsk(rng, length, levels, pulse=keyed.rectangle):
    steps = rng.choice(levels, length // 16 + 2)
    return keyed.frequency_keyed(steps, np.arange(length) / 16, pulse)


def uplink(rng, snr_db=30, users=2, antennas=4):
    taps = sim_mumimo.rayleigh_taps(rng, 20, antennas, users)
    return sim_mumimo.uplink(rng, taps, np.zeros(users), snr_db).spectra()


def matches(rng, word, frames, max_cfo=0.01, snr_db=20):
    heard = bursts.scene(rng, frames, snr_db, 0, taps=np.ones(1))
    return preamble.detect(heard.samples, word, max_cfo)


def followed(cfos, **more):
    records = [
        {"offset": 100 * k, "cfo": float(cfo), "cfo_std": 1e-6} for k, cfo in enumerate(cfos)
    ]
    for key, values in more.items():
        for record, value in zip(records, np.resize(values, len(cfos)), strict=True):
            record[key] = float(value)
    tags = [tag(record["offset"], "cfo_estimate", record) for record in records]
    return flow.run(cfosync.cfo_tracker(), np.ones(100 * len(cfos)), tags=tags)


def sure_wrong_integers(rng, sent, listed, snr_db, symbols, count):
    rows = ofdm_rows(rng, np.full(count, 0.2), snr_db, symbols, Layout.checked(64, 11, sent))
    result = blind.estimate(rows, 64, 11, listed, "prefix")
    return np.sum(np.abs(64 * result.cfo - 0.2)[result.cfo_range == 0.5] >= 0.5)


def blind_records(samples, symbols, carriers=()):
    return flow.run(
        cfosync.blind_cfo(64, 11, carriers, symbols=symbols), samples, outputs=0
    ).records


def wifi_errors(rng, kind, symbols, snr_db, count):
    """Of the offsets, and of the lengths."""
    frames = [wifi.packet(rng, kind, symbols).sum(axis=0) for _ in range(count)]
    heard = bursts.scene(rng, frames, snr_db, 0.002)
    result = ofdm.detect_wifi(heard.samples, whole_packet=True)
    nearest = np.abs(result.offset[:, None] - heard.starts).argmin(axis=1)
    return result.cfo - heard.cfo[nearest], result.length - len(frames[0])


@within(most=20)
def valid_far_outside_a_networks_range(rng):
    return blind.estimate(ofdm_rows(rng, np.full(200, 4.3), 25), 64, 11, None, "fnn").valid.sum()


@within(most=10)
def wrong_just_outside_a_networks_range(rng):
    cfo = rng.uniform(1.2, 2.3, 300)
    return wrong(blind.estimate(ofdm_rows(rng, cfo, 25), 64, 11, None, "fnn"), cfo / 64)


@within(least=180)
def sure_integers_beside_a_click(rng):
    rows = ofdm_rows(rng, np.full(200, 2.3), 20, 30)
    rows[:, 40] += 60
    return np.sum(blind.estimate(rows, 64, 11, range(40), "prefix").cfo_range == 0.5)


@within(most=1100)
def sure_windows_of_a_signal_with_no_empty_carriers(rng):
    total = 0
    for _ in range(40):
        samples = ofdm_rows(
            rng, np.array([0.2]), 15, 1500, layout=Layout.checked(64, 11, range(64))
        )[0]
        run = flow.run(cfosync.blind_cfo(64, 11, range(56), symbols=5), samples, outputs=0)
        total += sum(r["cfo_range"] == 0.5 for r in run.records)
    return total


@within(most=2)
def wrong_integers_from_a_few_symbols(rng):
    return sure_wrong_integers(rng, range(60), range(60), 10, 18, 3000)


@within(most=4)
def wrong_integers_with_an_edge_at_0_hz(rng):
    return sure_wrong_integers(rng, range(40), range(40), 30, 8, 4000)


@within(most=0)
def wrong_integers_with_one_empty_carrier_that_is_only_a_fade(rng):
    return sure_wrong_integers(rng, range(64), range(1, 64), 30, 100, 200)


@within(most=310)
def wrong_integers_with_too_short_a_list_in_noise(rng):
    return sure_wrong_integers(rng, range(41), range(40), 10, 50, 2000)


@within(most=15)
def wrong_integers_with_too_short_a_list(rng):
    return sure_wrong_integers(rng, range(41), range(40), 25, 50, 600)


@within(least=278)
def sure_windows_with_a_keyed_leak_at_the_centre(rng):
    used, total = [*range(1, 27), *range(38, 64)], 0
    for snr_db, level in (0, 0.3), (0, 1), (10, 0.3), (10, 1):
        samples = ofdm_rows(rng, np.array([2.2]), snr_db, 2000, Layout.checked(64, 11, used))[0]
        leak = channel.shift(np.arange(len(samples)) // 7000 % 2 * level, 2.2 / 64)
        records = blind_records(samples + leak, 20, used)
        total += sum(r["cfo_range"] == 0.5 and abs(64 * r["cfo"] - 2.2) < 0.1 for r in records)
    return total


@within(least=140)
def right_windows_beside_a_like_neighbour(rng):
    used, total = [*range(1, 15), *range(50, 64)], 0
    for level, place in (1.5, 30.4), (1.5, 32.1), (4, 30.4), (4, 32.1):
        ours, other = ofdm_rows(rng, np.array([1.2, place]), 25, 2000, Layout.checked(64, 11, used))
        records = blind_records(ours + level * other, 20, used)
        total += sum("doubtful" not in r and abs(64 * r["cfo"] % 1 - 0.2) < 0.03 for r in records)
    return total


@within(most=0.02)
def error_with_a_spur_that_falls_silent_too(rng):
    samples = ofdm_rows(rng, np.array([0.2]), 30, 3000)[0]
    samples += 0.7 * channel.shift(np.ones(len(samples)), 0.31)
    records = blind_records(samples * (np.arange(len(samples)) % 4000 > 400), 100)
    return rms([64 * record["cfo"] - 0.2 for record in records])


@within(least=335)
def trusted_windows_of_one_or_two_symbols(rng):
    rows = (ofdm_rows(rng, np.full(300, 0.2), 30, symbols) for symbols in (1, 2, 3))
    return sum(np.sum(~blind.estimate(each, 64, 11).doubtful) for each in rows)


@within(most=20)
def clock_std_with_another_cell_breaking_in(rng):
    samples, other = ofdm_rows(rng, np.full(2, 0.2), 20, 4200, taps=1)
    breaks_in = np.arange(len(samples)) // 75 % 100 > 85
    samples = np.where(breaks_in, np.roll(other, 30) * samples.std() / other.std(), samples)
    return blind_records(samples, 140)[-1]["clock_ppm_std"]


@within(most=0)
def wrong_clocks_from_bursts_on_grids_of_their_own(rng):
    total = 0
    for _ in range(12):
        parts = []
        for burst in ofdm_rows(rng, np.full(8, 0.2), 20, 100, taps=1):
            parts += [burst / burst.std(), channel.noise(rng, rng.integers(2e4, 4e4), power=0.01)]
        last = blind_records(np.concatenate(parts), 140)[-1]
        total += abs(last.get("clock_ppm", 0)) > 5 * last.get("clock_ppm_std", 1)
    return total


@within(most=4)
def trusted_windows_of_narrow_keying(rng):
    total = 0
    for per_symbol in (16, 32, 40, 64, 80, 128):
        samples = noisy(
            rng,
            channel.shift(keyed.sent(rng, "bpsk", 150_000, per_symbol, keyed.rectangle), 0.01),
            25,
        )
        total += sum(
            "doubtful" not in r
            for r in flow.run(cfosync.blind_cfo(64, 16), samples, outputs=0).records
        )
    return total


@within(most=20)
def understated_errors_with_a_prefix_of_two(rng):
    frames = [bursts.schmidl_cox_frame(rng, cp_len=2) for _ in range(2000)]
    errors, stds, _ = burst_errors(rng, frames, 2, taps=np.ones(1))
    return np.sum(np.abs(errors) > 3 * stds)


@within(most=0.00085)
def error_with_noise_after_a_short_burst(rng):
    frames = [
        np.r_[bursts.schmidl_cox_frame(rng)[:240], channel.noise(rng, 200)] for _ in range(500)
    ]
    return rms(burst_errors(rng, frames, snr_db=30, taps=np.ones(1))[0])


@within(most=0.00035)
def error_with_a_long_echo(rng):
    frames = [bursts.schmidl_cox_frame(rng) for _ in range(400)]
    return rms(burst_errors(rng, frames, snr_db=40, taps=np.array([1, 0, 0, 0, 0.7]))[0])


@within(most=0.003)
def error_with_another_signal_after_the_preamble(rng):
    frames = [bursts.schmidl_cox_frame(rng) for _ in range(300)]
    frames = [np.r_[frame[:80], channel.shift(frame[80:], 0.05 / 64)] for frame in frames]
    return rms(burst_errors(rng, frames, snr_db=30, taps=np.ones(1))[0])


@within(most=0)
def false_bursts_in_long_payloads(rng):
    return burst_errors(
        rng, [bursts.schmidl_cox_frame(rng, symbols=200) for _ in range(300)], snr_db=30
    )[2]


@within(least=2000)
def bursts_found_with_16_carriers(rng):
    frames = [bursts.schmidl_cox_frame(rng, 16, 4, 2) for _ in range(2000)]
    heard = bursts.scene(rng, frames, 30, 0.01, taps=np.ones(1))
    found = ofdm.detect(heard.samples, 16, 4).offset
    return np.sum(np.abs(found[:, None] - heard.starts).min(axis=0) <= 4)


@within(least=36)
def faint_bursts_found_long_after_a_clear_one(rng):
    total = 0
    for _ in range(40):
        first = bursts.scene(rng, [bursts.schmidl_cox_frame(rng)], 30, 0).samples
        later = bursts.scene(rng, [bursts.schmidl_cox_frame(rng)], 4, 0, (25_000, 25_001)).samples
        total += np.sum(ofdm.detect(np.r_[first, later], 64, 16).offset > 20_000)
    return total


@within(least=18)
def faint_long_bursts_found_just_after_a_clear_one(rng):
    total = 0
    for _ in range(20):
        first, later = (
            bursts.scene(rng, [bursts.schmidl_cox_frame(rng, 512, 32)], snr_db, 0).samples
            for snr_db in (30, 2)
        )
        total += np.sum(ofdm.detect(np.r_[first, later], 512, 32).offset > len(first))
    return total


@within(least=2)
def bursts_found_with_a_huge_sample_in_each(rng):
    heard = bursts.scene(rng, [bursts.schmidl_cox_frame(rng) for _ in range(50)], 20, 0.01)
    heard.samples[heard.starts + 30] = 1e25
    return len(ofdm.detect(heard.samples, 64, 16).cfo)


@within(most=0)
def packets_found_from_cut_preambles(rng):
    packets = [noisy(rng, bursts.wifi_packet(rng), 25) for _ in range(15)]
    quiet = channel.noise(rng, 500, power=0.003)
    return sum(
        len(ofdm.detect_wifi(samples).cfo)
        for packet in packets
        for samples in (np.r_[packet[110:], quiet], np.r_[quiet, packet[:290]])
    )


@within(most=3)
def error_on_short_packets_of_two_streams(rng):
    return 1e5 * rms(wifi_errors(rng, "n, two streams", 4, 8, 500)[0])


@within(most=15)
def wrong_lengths_with_a_short_guard(rng):
    errors = [wifi_errors(rng, "ac, short guard", symbols, 25, 20)[1] for symbols in range(8, 18)]
    return np.sum(np.abs(np.concatenate(errors)) > 20)


@within(most=0.01)
def samples_changed_where_there_is_no_dc(rng):
    samples = channel.noise(rng, 100_000).astype(np.complex64)
    return np.mean(flow.run(cfosync.iq_corrector(mode="dc"), samples).outputs[0] != samples)


@within(most=-40)
def error_left_on_a_faint_one_sided_signal_with_a_slip(rng):
    spectrum = channel.noise(rng, 600_000) * np.where(np.fft.fftfreq(600_000) > 0, 3.5, 1)
    sent = np.fft.ifft(spectrum, norm="ortho")
    return left_dbc(sent, late_q(sent))


@within(most=-60)
def error_left_by_a_slight_filter_on_a_clean_signal(rng):
    carriers = ((0.2, 1), (-0.31, 0.5), (0.07, 1))
    sent = sum(
        size * channel.shift(keyed.sent(rng, "qpsk", 200_000, 16), at) for at, size in carriers
    )
    sent = noisy(rng, sent, 60)
    return left_dbc(sent, sent + 0.006j * np.roll(sent.imag, 1))


@within(most=-40)
def harm_to_real_signals(rng):
    worst = -99
    for per_symbol, snr_db in (2, 0), (4, -5), (8, 30), (40, -10), (3, 10), (16, 0):
        real = keyed.sent(rng, "bpsk", 150_000, per_symbol)
        sent = noisy(rng, channel.echo(real, channel.THREE_PATHS)[:150_000], snr_db)
        worst = max(worst, left_dbc(sent, sent))
    return worst


@within(most=0)
def two_levels_trusted_as_four(rng):
    return sum(
        trusted_as(rng, "4fsk", snr, lambda n, h=h: fsk(rng, n, [-h, h], keyed.gaussian))
        for snr in (10, 25)
        for h in (0.25, 0.5)
    )


@within(least=12)
def trusted_with_a_third_level(rng):
    return sum(
        trusted_as(
            rng, "2fsk", 20, lambda n, far=far: fsk(rng, n, [-1, -1, -1, 1, 1, 1, far]), count=30
        )
        for far in (3, 5, 7)
    )


@within(most=0)
def a_warble_trusted_as_fsk(rng):
    return trusted_as(rng, "2fsk", 40, lambda n: fsk(rng, n, [-0.02, 0.02]))


@within(most=10)
def records_of_fsk_in_narrow_noise(rng):
    total = 0
    for width in 0.01, 0.03, 0.1, 0.3:
        rows = np.fft.ifft(
            channel.noise(rng, 150, 1024) * (np.abs(np.fft.fftfreq(1024)) < width / 2), norm="ortho"
        )
        total += modulated.estimate(noisy(rng, rows, 30), "2fsk", 16).valid.sum()
    return total


@within(most=5)
def records_of_fsk_in_analogue_fm(rng):
    total = 0
    for length in 1024, 16384:
        for levels in np.linspace(-1, 1, 50), rng.normal(size=99) / 2:
            rows = np.array([fsk(rng, length, levels) for _ in range(30)])
            total += modulated.estimate(noisy(rng, rows, 20), "2fsk", 16).valid.sum()
    return total


@within(most=0)
def records_of_fsk_that_is_mostly_one_click(rng):
    rows = noisy(rng, np.array([fsk(rng, 1024, [-1.5, 1.5]) for _ in range(600)]), 20)
    for row, width in zip(rows, np.resize([8, 16, 40, 100], len(rows)), strict=True):
        row[200 : 200 + width] *= 30
    return modulated.estimate(rows, "2fsk", 16).valid.sum()


@within(most=0)
def records_of_fsk_in_noise_whose_clock_runs_off(_):
    rows = channel.noise(np.random.default_rng(1), 2000, 256)  # one of these has such a clock
    return modulated.estimate(rows, "2fsk", 8).valid.sum()


@within(most=0)
def records_of_a_signal_that_is_lost_in_rounding(rng):
    faint = channel.shift(np.array([keyed.sent(rng, "bpsk", 4096, 4) for _ in range(20)]), 0.01)
    return modulated.estimate(1.3 + 1.3j + np.r_[1e-7 * faint, 1e-3 * faint], "bpsk", 4).valid.sum()


@within(most=0)
def arrivals_of_a_silent_user(rng):
    taps = sim_mumimo.rayleigh_taps(rng, 20, 4, 2) * np.array([1, 0])[:, None]
    samples = sim_mumimo.as_stream(rng, sim_mumimo.uplink(rng, taps, np.zeros(2), 25), 25)[0]
    graph, block = gr.top_block(), cfosync.mumimo_receiver(2, 4, 8, samp_rate=1e6)
    for port, row in enumerate(samples):
        graph.connect(blocks.vector_source_c(row, False, 1, [time_tag(0, 1)]), (block, port))
    for user in 0, 1:
        graph.connect((block, user), blocks.null_sink(8))
    store = listen(graph, block, "timing")
    graph.run()
    return sum(pmt.to_python(message).get("user") == 1 for message in flow.stored(store))


@within(most=10)
def valid_users_whose_channel_changes_wholly(rng):
    spectra = uplink(rng)
    spectra[:, :, 2:] = uplink(rng)[:, :, 2:]
    return mumimo.equalize(spectra, 2, *mumimo.layout(8)).valid.sum()


@within(most=0)
def valid_users_in_a_vanishing_packet(rng):
    return mumimo.equalize(uplink(rng) * 1e-21, 2, *mumimo.layout(8)).valid.sum()


@within(most=2)
def valid_users_far_outside_the_range(rng):
    total = 0
    for users, length, kind, antennas in (
        (1, 32, "chirp", 32),
        (1, 32, "random", 64),
        (2, 64, "chirp", 8),
        (1, 6, "chirp", 32),
        (2, 16, "chirp", 64),
    ):
        pilots = onebit.pilots(users, length, kind)
        cfo = np.zeros((400, users))
        cfo[:, 0] = rng.uniform(1, length / 2 - 0.5, 400)
        heard = signs(
            noisy(
                rng,
                channel.noise(rng, 400, antennas, users) @ channel.shift(pilots, cfo / length),
                15,
            )
        )
        total += onebit.estimate(heard, pilots).valid[:, 0].sum()
    return total


@within(least=280)
def valid_users_with_a_twin_outside_the_range(rng):
    pilot = onebit.pilots(1, 32)
    own, twin = channel.noise(rng, 2, 300, 32, 1)
    heard = noisy(rng, own @ pilot + twin @ channel.shift(pilot, 3 / 32), 0)
    return onebit.estimate(signs(heard), pilot).valid.sum()


@within(least=450)
def valid_faint_users_beside_a_loud_one(rng):
    pilots, cfo = onebit.pilots(2, 32), rng.uniform(-0.4, 0.4, (600, 2)) / 32
    heard = channel.noise(rng, 600, 32, 2) * [0.15, 1] @ channel.shift(pilots, cfo)
    return onebit.estimate(signs(noisy(rng, heard, 20)), pilots).valid[:, 0].sum()


@within(most=0.06)
def error_with_stuck_antennas(rng):
    pilots, cfo = onebit.pilots(2, 32, "random"), rng.uniform(-0.4, 0.4, (300, 2)) / 32
    heard = signs(noisy(rng, channel.noise(rng, 300, 16, 2) @ channel.shift(pilots, cfo), 10))
    heard[:, 4:] = 1 + 1j
    return 32 * rms(onebit.estimate(heard, pilots).cfo - cfo)


@within(most=60)
def understated_errors_under_a_jammer(rng):
    cfo, paths = rng.uniform(-0.3, 0.3, (1000, 2)), channel.noise(rng, 1000, 16, 2)
    sent = channel.shift(onebit.pilots(2, 32), cfo / 32)
    sent[:, 0] += channel.noise(rng, 1000, 32, power=2)
    result = onebit.estimate(signs(noisy(rng, paths @ sent, 0)), onebit.pilots(2, 32))
    return np.sum((result.valid & (np.abs(result.cfo - cfo / 32) > 3 * result.cfo_std))[:, 0])


@within(most=1.9)
def error_on_repeated_pilots_beside_strong_dc(rng):
    pilots, cfo = onebit.pilots(2, 32, "random"), rng.uniform(-0.4, 0.4, (200, 2)) / 32
    heard = channel.noise(rng, 200, 8, 2) @ channel.shift(np.tile(pilots, 8), cfo)
    result = onebit.search(
        signs(noisy(rng, heard, 15) + 2.5 * channel.noise(rng, 200, 8, 1)), pilots
    )
    return 1e3 * 32 * np.median(np.abs(result.cfo - cfo))


@within(most=0)
def wrong_on_a_preamble_with_a_phase_step(rng):
    word = channel.qam(rng, 4, 128)
    return wrong(matches(rng, word, [np.r_[word[:64], 1j * word[64:]]] * 100), 0)


@within(most=0)
def trusted_just_beyond_max_cfo(rng):
    word = channel.qam(rng, 4, 128)
    return np.sum(~matches(rng, word, [channel.shift(word, 0.01 + 0.45 / 128)] * 50).doubtful)


@within(most=11)
def matches_in_other_periodic_signals(rng):
    total = 0
    for _ in range(20):
        word = np.tile(channel.qam(rng, 4, 16), 10)
        frames = [np.tile(word[:16] + 1.5 * channel.qam(rng, 4, 16), 30) for _ in range(30)]
        total += len(matches(rng, word, frames).cfo)
    return total


@within(most=1.5e-5)
def std_on_an_oversampled_preamble(rng):
    word = np.repeat(channel.qam(rng, 4, 16), 16)
    return np.median(matches(rng, word, [word] * 10, 0.08, 25).cfo_std)


@within(most=5e-5)
def std_on_a_clear_slow_chirp(rng):
    return np.median(matches(rng, SLOW_CHIRP, [SLOW_CHIRP] * 10, 0.08, 25).cfo_std)


@within(least=0.25 / 256)
def range_on_a_faint_slow_chirp(rng):
    return np.median(matches(rng, SLOW_CHIRP, [SLOW_CHIRP] * 10, 0.08, 0).cfo_range)


@within(most=0)
def trusted_tones_on_the_skirt_of_dc(rng):
    rows = channel.shift(np.ones((200, 1024)), rng.uniform(-0.1, 0.1, 200) / 1024)
    return np.sum(~tone.estimate(noisy(rng, rows, 50), 0.001).doubtful)


@within(least=270)
def trusted_windows_of_a_jittery_tone(rng):
    total = 0
    for step in 1e-6, 5e-6, 2e-5:
        hertz = 0.1 + np.repeat(rng.normal(0, step, 100), 4096)
        samples = noisy(rng, np.exp(2j * np.pi * np.cumsum(hertz)), 30)
        records = flow.run(cfosync.ls_dft_cfo(4096, 0.1), samples, outputs=0).records
        total += sum("doubtful" not in r and abs(r["cfo"]) < 5 * r["cfo_std"] for r in records)
    return total


@within(least=0.49)
def least_std_of_a_tone_that_merges_with_its_image(rng):
    cfo = rng.uniform(0.1, 0.3, 300) / 1024
    clean = channel.shift(np.exp(2j * np.pi * rng.random((300, 1))) * np.ones(1024), cfo)
    result = tone.estimate(noisy(rng, clean + 0.05 * clean.conj(), 60), 0)
    return np.min(1024 * result.cfo_std)


@within(most=10)
def drifts_found_in_a_steady_carrier(rng):
    return np.count_nonzero(followed(rng.normal(0, 1e-6, 300)).column("cfo_rate"))


@within(most=0)
def records_taken_from_a_bystander(rng):
    turns = [0] * 60 + ([1e-3] * 2 + [0] * 5) * 3 + ([1e-3] * 6 + [0] * 6) * 5
    return np.count_nonzero(followed(turns).column("cfo") > 5e-4)


@within(least=100)
def records_of_a_fainter_carrier_once_the_first_has_gone(rng):
    return len(followed([0] * 20 + [0.1] * 400, power_db=[0] * 20 + [-30] * 400).records)


@within(least=9e-5)
def jump_followed_beyond_a_narrow_search(rng):
    return followed([0] * 30 + [1e-4] * 30, cfo_range=4e-6).column("cfo")[-1]


@pytest.mark.filterwarnings("ignore:user .'s pilot")
@pytest.mark.parametrize(("measure", "limits"), CASES)
def test_safeguard(figure, measure, limits):
    # Some inputs are rare, so the draw is fixed.
    rng = np.random.default_rng([zlib.crc32(measure.__name__.encode()), 0])
    figure(measure.__name__.replace("_", " "), measure(rng), **limits)
