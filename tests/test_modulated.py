# SPDX-License-Identifier: GPL-3.0-or-later
"""modulated.estimate and its block, against the bound and beside the stock loop."""

from functools import partial

import numpy as np
import pytest
from gnuradio import blocks, cfosync, digital, filter, gr
from gnuradio.cfosync import modulated
from gnuradio.cfosync.sim import channel, flow
from gnuradio.cfosync.sim import modulated as sim
from scipy.signal import butter, lfilter
from support import zoo
from support.streams import tag


def frames(rng, name, es_n0_db, count, symbols=1024, per_symbol=4, reach=1, rate_error=0, **shape):
    """Rows and their offsets. Twenty different rows of data each take many offsets and noises."""
    length = round(symbols * per_symbol)
    sent = sim.sent(rng, name, 20 * length, per_symbol / (1 + rate_error), **shape)
    starts = rng.integers(19 * length, size=(count, 1))
    cfo = rng.uniform(-reach, reach, count) / per_symbol
    heard = channel.shift(sent[starts + np.arange(length)], cfo)
    return sim.in_noise(rng, heard, es_n0_db, per_symbol), cfo


def judged(figure, found, cfo, least_sure=99):
    """The errors of the results that are sure."""
    error = ((found.cfo - cfo + 0.5) % 1 - 0.5)[~found.doubtful]
    scores = np.abs(error) / found.cfo_std[~found.doubtful]
    figure("sure and right, %", 100 * np.sum(scores < 5) / len(cfo), least=least_sure)
    figure("sure and wrong, %", 100 * np.mean(scores >= 5), most=0.5 + 100 / len(cfo))
    # Less what so few trials leave open.
    figure(
        "within two cfo_std, %", 100 * np.mean(scores < 2), least=min(90, 95 - 90 / len(cfo) ** 0.5)
    )
    return error


@pytest.mark.parametrize(
    ("name", "es_n0_db", "most_db"),
    [
        ("bpsk", 0, 3.5),
        ("qpsk", 6, 3),
        ("oqpsk", 8, 5.5),
        ("8psk", 13, 3.5),
        ("16qam", 18, 3),
        ("msk", 6, 4),
        ("pi4dqpsk", 6, 3),
    ],
)
def test_near_the_bound(rng, figure, name, es_n0_db, most_db):
    rows, cfo = frames(rng, name, es_n0_db, 1000)
    found = modulated.estimate(rows, name, 4)
    error = 4 * judged(figure, found, cfo)
    figure(
        "over the bound, dB",
        10 * np.log10(np.mean(error**2) / sim.modified_bound(1024, es_n0_db)),
        most=most_db,
    )
    assert np.nanmedian(found.snr_db) == pytest.approx(es_n0_db, abs=0.5)


@pytest.mark.parametrize(("es_n0_db", "ones", "most"), [(15, 0.5, 0.02), (25, 0.8, 0.03)])
@pytest.mark.parametrize("index", [0.5, 1, 2.3, 4])
@pytest.mark.parametrize("name", ["2fsk", "4fsk"])
def test_fsk_gives_the_middle_of_its_levels(rng, figure, name, index, es_n0_db, ones, most):
    per_symbol = 4 + 2 * int(index * (int(name[0]) - 1) / 1.5)
    rows, cfo = frames(rng, name, es_n0_db, 300, 128, per_symbol, index=index, ones=ones)
    # With 80% ones, 128 symbols often lack the rarest of four levels.
    least_sure = 85 if (name, ones) == ("4fsk", 0.8) else 98
    error = judged(figure, modulated.estimate(rows, name, per_symbol), cfo, least_sure)
    figure("rms error, symbol rates", per_symbol * np.sqrt(np.mean(error**2)), most=most)


VARIANTS = {
    "two samples a symbol": {"per_symbol": 2, "reach": 0.2},
    "41.7 samples a symbol": {"per_symbol": 41.7, "symbols": 400},
    "1% fast": {"rate_error": 0.01},
    "1% slow": {"rate_error": -0.01, "per_symbol": 5.3},
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("name", sim.MODULATIONS)
def test_other_rates(rng, figure, name, variant):
    options = VARIANTS[variant]
    rows, cfo = frames(rng, name, 22, 50, index=0.33 if name == "4fsk" else 0.7, **options)
    judged(figure, modulated.estimate(rows, name, options.get("per_symbol", 4)), cfo, 96)


PULSES = {
    "rectangle": sim.rectangle,
    "half sine": sim.half_sine,
    "roll-off 0.15": partial(sim.root_raised_cosine, rolloff=0.15),
    "roll-off 1": partial(sim.root_raised_cosine, rolloff=1),
    "Gaussian": partial(sim.gaussian, bandwidth=0.5),
}


@pytest.mark.parametrize("pulse", PULSES)
@pytest.mark.parametrize("name", ["bpsk", "qpsk", "oqpsk", "msk", "2fsk"])
def test_other_pulses(rng, figure, name, pulse):
    rows, cfo = frames(rng, name, 18, 50, 512, 8, pulse=PULSES[pulse])
    judged(figure, modulated.estimate(rows, name, 8), cfo, 90)


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "16qam", "msk"])
def test_fast_doppler(rng, figure, name, drift=60 / 1200**2):
    rows, cfo = frames(rng, name, 18, 100)
    time = (np.arange(4096) - 2047.5) / 4
    judged(figure, modulated.estimate(rows * np.exp(1j * np.pi * drift * time**2), name, 4), cfo)


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "msk", "2fsk", "4fsk"])
def test_bursts_from_two_transmitters_between_silences(rng, name):
    pieces, offsets = [], []
    for cfo in np.resize([0.05, -0.11], 40):
        pieces += [
            np.zeros(rng.integers(200, 3000)),
            channel.shift(sim.sent(rng, name, 8 * 300, 8, index=0.6), cfo),
        ]
        offsets += [np.full(len(pieces[-2]), np.nan), np.full(8 * 300, cfo)]
    samples = sim.in_noise(rng, np.concatenate(pieces), 18, 8) + 0.3
    records = flow.run(cfosync.modulated_cfo(name, 1 / 8), samples).records
    sure, offsets = [r for r in records if "doubtful" not in r], np.concatenate(offsets)
    assert len(sure) >= 0.85 * (len(samples) // 8192)
    for record in sure:
        assert (
            abs(record["cfo"] - offsets[record["offset"] + record["length"] // 2])
            < 5 * record["cfo_std"]
        )


@pytest.mark.parametrize("width", [1, 0.3, 0.01])
@pytest.mark.parametrize("name", ["bpsk", "qpsk", "oqpsk", "msk", "2fsk"])
def test_noise_gives_no_record(rng, figure, name, width):
    noise = channel.noise(rng, 2000, 1024)
    noise = noise if width == 1 else lfilter(*butter(4, width), noise)
    figure("records in 1,000", 1000 * modulated.estimate(noise, name, 4).valid.mean(), most=1)


@pytest.mark.parametrize("name", sim.MODULATIONS)
def test_the_wrong_modulation_gives_no_wrong_offset(rng, name):
    for es_n0_db, shape in (
        (10, {"index": 0.5}),
        (25, {"index": 1}),
        (25, {"index": 0.75, "ones": 0.8}),
    ):
        rows, cfo = frames(rng, name, es_n0_db, 15, 512, 8, **shape)
        for told in sim.MODULATIONS:
            found = modulated.estimate(rows, told, 8)
            assert (found.doubtful | (np.abs(found.cfo - cfo) < 5 * found.cfo_std + 2e-5)).all(), (
                told
            )


def test_an_offset_beyond_the_range_gives_nothing_wrong(rng):
    rows, cfo = frames(rng, "qpsk", 15, 200, per_symbol=8, reach=3)
    found = modulated.estimate(rows, "qpsk", 8)
    assert (found.doubtful | (np.abs(found.cfo - cfo) < 1e-5)).all()
    assert not modulated.estimate(rows, "qpsk", 8, max_cfo=0.4).doubtful.any()


def test_a_range_beyond_the_band_is_refused():
    with pytest.raises(ValueError, match=r"max_cfo.*0\.5 cycles per sample.*2000"):
        modulated.estimate(np.ones(4096, complex), "qpsk", 4, max_cfo=2000)
    with pytest.raises(ValueError, match=r"max_cfo.*half of samp_rate.*2001"):
        cfosync.modulated_cfo("qpsk", 1000, samp_rate=4000, max_cfo=2001)


def test_a_rate_tag_changes_the_samples_a_symbol(rng):
    rows, cfo = frames(rng, "qpsk", 15, 1, 2048, 5, 0.5)
    block = cfosync.modulated_cfo("qpsk", 10e3, samp_rate=40e3)
    run = flow.run(block, rows[0], tags=[tag(0, "rx_rate", 50e3)])
    np.testing.assert_allclose(run.column("cfo_hz"), [50e3 * cfo[0]] * 2, atol=0.5)


def _bit_error_rate(samples, symbols):
    """Of the stock symbol sync and Costas loop, on QPSK at four samples a symbol."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    taps = filter.firdes.root_raised_cosine(1, 4, 1, 0.35, 45)
    timing = digital.symbol_sync_cc(digital.TED_SIGNAL_TIMES_SLOPE_ML, 4, 0.005, 1, 0.2, 0.02)
    graph.connect(
        blocks.vector_source_c(samples),
        filter.fir_filter_ccf(1, taps),
        timing,
        digital.costas_loop_cc(0.02, 4),
        sink,
    )
    graph.run()
    heard = np.array(sink.data())[3000:-1000]
    lags = [np.vdot(symbols[3000 + lag :][: len(heard)], heard) for lag in range(-20, 21)]
    lag = np.argmax(np.abs(lags))
    heard *= 1j ** -np.rint(np.angle(lags[lag]) / (np.pi / 2))
    return np.mean(
        np.sign(heard.view(float)) != np.sign(symbols[2980 + lag :][: len(heard)].view(float))
    )


def test_the_stock_receiver_decodes_a_corrected_pass(rng, figure, rate=38_400, es_n0_db=8):
    """A low orbit's Doppler curve, 15 s of it, and so at least five times too steep."""
    symbols = channel.qam(rng, 4, 144_000)
    sent = sim.shaped(symbols, np.arange(4 * len(symbols)) / 4, sim.root_raised_cosine)
    place = np.linspace(-3, 3, len(sent))
    doppler = np.exp(2j * np.pi * np.cumsum(-10_540 * place / np.hypot(1, place)) / rate)
    noise = channel.noise(rng, len(sent), power=4 / channel.from_db(es_n0_db))
    chain = [
        cfosync.modulated_cfo("qpsk", 9600, samp_rate=rate),
        cfosync.cfo_tracker(),
        cfosync.cfo_corrector(),
    ]
    corrected = flow.run(chain, (sent + noise) * doppler).outputs[0]
    rates = [_bit_error_rate(sent + noise * 10 ** (loss / 20), symbols) for loss in (0, 0.5)]
    ours = _bit_error_rate(corrected, symbols)
    figure("loss, dB", 0.5 * np.log(ours / rates[0]) / np.log(rates[1] / rates[0]), most=0.5)


def test_error_and_settling_beside_the_stock_loop(rng, figure, cfo=0.3 / 4):
    sent = zoo.psk(rng, digital.constellation_qpsk, 4)
    samples = sim.in_noise(rng, channel.shift(sent / sent.std(), cfo), 6, 4)
    graph, sink = gr.top_block(), blocks.vector_sink_f()
    loop = digital.fll_band_edge_cc(4, 0.35, 45, 0.01)
    graph.connect(blocks.vector_source_c(samples), loop, blocks.null_sink(8))
    for port, end in enumerate([sink, blocks.null_sink(4), blocks.null_sink(4)], 1):
        graph.connect((loop, port), end)
    graph.run()
    theirs = 4 * (-np.array(sink.data()) / (2 * np.pi) - cfo)
    ours = 4 * (flow.run(cfosync.modulated_cfo("qpsk", 1 / 4), samples).column("cfo") - cfo)
    jitter = np.sqrt(np.mean(theirs[len(theirs) // 2 :] ** 2))
    figure("the loop's error, symbol rates", jitter, most=0.02)
    figure("the loop's settling, symbols", np.argmax(np.abs(theirs) < 2 * jitter) / 4, least=100)
    figure("our error, symbol rates", np.sqrt(np.mean(ours**2)), most=jitter / 100)
    assert abs(ours[0]) < 5e-5


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("ook", 4), "modulation must be one of"),
        (("qpsk", 1.5), "samples_per_symbol"),
        (("qpsk", np.nan), "samples_per_symbol"),
        (("qpsk", 100), "at least 32 symbols"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        modulated.estimate(np.ones(1000, complex), *arguments)
