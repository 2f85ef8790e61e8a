# SPDX-License-Identifier: GPL-3.0-or-later
"""The uplink from PDUs to PDUs, among radios that share no clock."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cfosync, gr
from gnuradio import pdu as pdu_blocks
from gnuradio.cfosync import _native, mumimo
from gnuradio.cfosync._core.waveform import demodulate
from gnuradio.cfosync.sim import channel, flow, radios
from gnuradio.cfosync.sim import mumimo as sim_mumimo
from support import packets
from support.packets import pdu, record, send
from support.streams import post, tag, time_tag

RADIO = {"reply_delay": 0.01, "samp_rate": 20e6, "center_freq": 2.437e9}


def transmitter(users=2, user=0, data_symbols=8, **options):
    return cfosync.mumimo_transmitter(users, user, data_symbols, **{**RADIO, **options})


@pytest.mark.parametrize(
    ("users", "modulation", "radio"),
    [(4, "16qam", {}), (6, "64qam", {}), (2, "64qam", {"samp_rate": 500e3, "center_freq": 915e6})],
    ids=["4 users", "6 users", "2 users at 500 kS/s"],
)
def test_the_whole_loop(rng, figure, users, modulation, radio):
    code = {"modulation": modulation}
    scene = packets.uplink(rng, 80, users, 8, code, **radio)
    figure("offsets within 350 Hz, %", 100 * np.mean(np.abs(scene.hertz) < 350), least=99)
    figure("their rms, Hz", scene.hertz.std(), most=130)
    figure(
        "latest start, samples", np.abs(scene.seconds).max() * radio.get("samp_rate", 20e6), most=8
    )
    received = packets.receive(scene.heard(rng, 30), users, code)
    figure("delivered, %", received.delivered(scene.payloads), least=99)
    assert [own[0][0]["user"] for own in received.pdus] == list(range(users))


def snr_for_ten_per_cent(deliver, snrs):
    """By a line through the log of the error rate."""
    errors = np.array([1 - deliver(snr) / 100 for snr in snrs])
    above = np.flatnonzero(errors < 0.1)[0]
    assert above > 0
    rates = np.log(np.maximum(errors[[above, above - 1]], 1e-3))
    return np.interp(np.log(0.1), rates, [snrs[above], snrs[above - 1]])


def test_what_sync_soft_decisions_and_smoothing_are_worth(rng, figure):
    code, seed, rounds = {"modulation": "16qam"}, rng.integers(1 << 30), 200
    free, perfect = (
        packets.uplink(np.random.default_rng(seed), rounds, 4, 8, code, **o)
        for o in ({}, {"perfect": True})
    )
    noise = channel.noise(rng, *free.clean.shape).astype(np.complex64)

    def deliver(scene, snr_db, smooth=True, hard=False):
        heard = scene.clean + noise * np.float32(10 ** (-snr_db / 20))
        starts, cfo = np.full(rounds, packets.LEAD), None
        if scene is free:
            found = cfosync.ofdm.detect(
                np.hstack(list(heard)), 256, 32, sync_word2=packets.TRAINING_WORD
            )
            assert len(found) == rounds
            starts, heard = (
                found.offset % heard.shape[-1],
                channel.shift(heard, -found.cfo[:, None]),
            )
        else:
            cfo = np.zeros(4)
        cut = np.array(
            [row[:, start + 272 :][:, : 12 * 288] for row, start in zip(heard, starts, strict=True)]
        )
        result = mumimo.equalize(demodulate(cut, 256, 32), 4, *mumimo.layout(8), cfo, smooth=smooth)
        symbols, gain, power = (
            np.concatenate(sim_mumimo.data_carriers(part).swapaxes(0, 1))
            for part in (result.symbols, result.carrier_gain, result.carrier_noise)
        )
        if hard:
            parts = np.ascontiguousarray(symbols / np.maximum(gain[:, None], 1e-9)).view(np.float32)
            levels = np.clip(2 * np.floor(parts * np.sqrt(10) / 2) + 1, -3, 3) / np.sqrt(10)
            symbols, gain, power = (
                levels.astype(np.float32).view(np.complex64),
                0 * gain + 1,
                0 * power + 1,
            )
        decoded = _native.decode_packets(symbols, gain, power, "16qam", "1/2")
        return 100 * np.mean(
            [
                a == b
                for a, b in zip(decoded, np.ravel(np.array(scene.payloads, object)), strict=True)
            ]
        )

    ours = snr_for_ten_per_cent(lambda snr: deliver(free, snr), range(1, 7))
    figure("SNR for 10% errors, dB", ours, most=7)
    figure(
        "over perfect sync, dB",
        ours - snr_for_ten_per_cent(lambda snr: deliver(perfect, snr), range(1, 7)),
        most=0.5,
    )
    figure(
        "gain of smoothing, dB",
        snr_for_ten_per_cent(lambda snr: deliver(free, snr, smooth=False), range(3, 9)) - ours,
        least=1.5,
    )
    figure(
        "gain of soft decisions, dB",
        snr_for_ten_per_cent(lambda snr: deliver(free, snr, hard=True), range(4, 11)) - ours,
        least=2,
    )


@pytest.mark.parametrize("ppm", [-37, 22])
def test_a_reply_has_the_carrier_and_the_clock_of_the_access_point(rng, ppm):
    cfo, payloads = 1e-6 * ppm * 2.437e9 / 20e6, [pdu(rng.bytes(50))]
    (plain,), _ = send(transmitter(data_symbols=200), pdus=payloads)
    (timed,), _ = send(
        transmitter(data_symbols=200), pdus=payloads, estimates=[record(7, 0.995, cfo)]
    )
    assert plain.time is None
    assert timed.time == pytest.approx(7.995 + 0.01 / (1 + 1e-6 * ppm), abs=1e-12)
    # As the access point samples it, on the carriers that lie within the pulse's flat part.
    link = radios.Link(radios.Paths(rolloff=0.1), 0, 0, 1 / (1 + 1e-6 * ppm))
    heard = link.carry(rng, channel.shift(timed.samples, -cfo), len(plain.samples))[0]
    ours, wanted = (
        demodulate(np.roll(x / x.std(), 16), 256, 32)[:, np.r_[-110:110]]
        for x in (heard, plain.samples)
    )
    assert np.mean(np.abs(ours - wanted) ** 2) < 2e-4


@pytest.mark.parametrize("payload", [b"", bytes(227), b"\xff" * 227])
def test_an_untimed_packet_is_a_frame_within_full_scale(payload):
    block = transmitter(3, 1, peak=0.9)
    (burst,), faults = send(block, pdus=[pdu(payload)])
    data = _native.encode_packets(np.frombuffer(payload, "u1")[None], 8 * 234, 8, "qpsk", "1/2")
    expected = mumimo.frame(np.tile(data, (3, 1)).reshape(3, 8, 234))[1]
    np.testing.assert_allclose(
        burst.samples / burst.samples.std(), expected / expected.std(), atol=1e-4
    )
    assert block.max_bytes() == 227 and not faults
    assert np.abs(burst.samples).max() <= 0.9 and burst.samples.std() > 0.22


def test_what_cannot_be_sent_is_dropped_with_its_cause():
    pdus = [pdu(bytes(228)), pmt.PMT_T, *[pdu(b"ok")] * 4]
    timeless = pmt.to_pmt({"cfo": 0.0})
    records = [
        timeless,
        record(9),
        record(9, 1e-5),
        record(3),
        pmt.PMT_NIL,
        record(10, cfo=0.4),
        record(11),
    ]
    late = pmt.cons(
        pmt.intern("uhd_async_msg"),
        pmt.dict_add(
            pmt.make_dict(), pmt.intern("event_code"), pmt.list1(pmt.intern("time_error"))
        ),
    )
    bursts, faults = send(
        transmitter(max_waiting=3), pdus=pdus, estimates=records, async_msgs=[late, pmt.PMT_T]
    )
    assert [burst.time for burst in bursts] == pytest.approx([9.01, 11.01])
    causes = [
        "too long",
        "not a PDU",
        "too many",
        "no rx_time",
        "passed",
        "passed",
        "no cfo",
        "no crystal's",
        "reached the radio",
        "still waiting",
    ]
    assert all(cause in fault for cause, fault in zip(causes, faults, strict=True))
    assert (
        "passed" in send(transmitter(reply_delay=1e-5), pdus=pdus[2:], estimates=[record(1)])[1][0]
    )


def test_a_clock_that_is_set_back_is_followed():
    bursts, faults = send(
        transmitter(), pdus=[pdu(b"x")] * 5, estimates=[record(t) for t in (90, 1, 2, 3, 4)]
    )
    assert [burst.time for burst in bursts] == pytest.approx([90.01, 4.01])
    assert ["passed" in fault for fault in faults] == [True] * 3 + [False] * 3  # left waiting


def test_only_triggers_are_answered(rng):
    others = [mumimo.frame(channel.qam(rng, 4, users, 8, 234)) for users in (1, 2, 4, 6) * 60]
    trigger = packets.triggers(1, 1, samp_rate=20e6)[0].samples
    heard = []
    for rows in [*others, trigger[None] / trigger.std()]:
        mixed = sim_mumimo.propagate(
            np.pad(rows, ((0, 0), (200, 200))),
            channel.noise(rng, 1, len(rows), 4),
            np.full(len(rows), rng.uniform(-0.004, 0.004)),
        )
        heard.append(mixed[0] / mixed.std())
    samples = radios.receive(rng, np.hstack(heard), 20)
    assert len(flow.run(packets.trigger_detector(), samples).records) > 230
    (burst,) = packets.answer(transmitter(), samples, [time_tag(0, 0)], [b"x"] * 9, 20e6)
    assert burst.time == pytest.approx(0.01 + (len(samples) - len(trigger) - 200) / 20e6, abs=1e-6)


def test_a_finite_source_of_pdus_waits_for_its_triggers(rng):
    graph, block, sink, detector = (
        gr.top_block(),
        transmitter(),
        blocks.vector_sink_c(),
        packets.trigger_detector(samp_rate=20e6),
    )
    source = pdu_blocks.tagged_stream_to_pdu(gr.types.byte_t, "length")
    graph.connect(
        blocks.vector_source_b(range(30)),
        blocks.stream_to_tagged_stream(1, 1, 10, "length"),
        source,
    )
    trigger = np.pad(packets.triggers(1, 1, samp_rate=20e6)[0].samples, (20_000, 0))
    air = blocks.vector_source_c(
        radios.receive(rng, np.tile(trigger, 5), 40), False, 1, [time_tag(0, 0)]
    )
    graph.connect(air, blocks.throttle(8, 200e3), detector)
    graph.msg_connect(source, "pdus", block, "pdus")
    graph.msg_connect(detector, "estimates", block, "estimates")
    graph.connect(block, sink)
    graph.run()
    assert [burst.time is not None for burst in packets.bursts_in(sink)] == [True] * 3


def test_triggers_are_timed_bursts():
    bursts = packets.triggers(3, 0.4, samp_rate=500e3, start_time=1.7e9 + 0.5, peak=0.5)
    assert [burst.time - 1.7e9 for burst in bursts] == pytest.approx([0.5, 0.9, 1.3], abs=1e-6)
    assert 0.35 < np.abs(bursts[0].samples).max() <= 0.5
    second = np.fft.fftshift(demodulate(bursts[2].samples, 256, 32)[1])
    np.testing.assert_allclose(second / np.abs(second).max(), mumimo.trigger_word(), atol=1e-4)


def test_the_decoder_counts_and_names_what_it_loses(rng):
    payloads = rng.integers(256, size=(5, 60), dtype="u1")
    symbols = _native.encode_packets(payloads, 1872, 8, "qpsk", "1/2")
    symbols[1] = channel.noise(rng, 1872)
    starts = [0, 1872, 3744, 4744, 6616]
    samples = np.delete(symbols.ravel(), np.s_[4744:5616])
    tags = [tag(start, "packet_len", 1872) for start in starts]
    tags += [
        tag(0, "cfo_estimate", {"user": 3}),
        tag(4744, "fault", "silent"),
        tag(6616, "carrier_noise", 1),
    ]
    graph, decoder = gr.top_block(), cfosync.mumimo_decoder(8)
    decoder.set_max_noutput_items(700)
    graph.connect(
        blocks.vector_source_c(
            [*samples, 0], False, 1, [*tags, tag(len(samples), "packet_len", 3)]
        ),
        decoder,
    )
    pdus, faults = (packets.listen(graph, decoder, port) for port in ("pdus", "faults"))
    graph.run()
    found = [pmt.to_python(message) for message in flow.stored(pdus)]
    np.testing.assert_array_equal([payload for _, payload in found], payloads[[0, 4]])
    assert found[0][0] == {"user": 3} and (decoder.packets(), decoder.crc_failures()) == (2, 1)
    causes = [pmt.to_python(fault)["fault"] for fault in flow.stored(faults)]
    assert all(a in b for a, b in zip(["CRC", "new packet", "length"], causes, strict=True))


def test_the_burst_player_keeps_the_times():
    graph, block, player, sink = (
        gr.top_block(),
        transmitter(samp_rate=1e6),
        cfosync.burst_player(1e6),
        blocks.vector_sink_c(),
    )
    for seconds, fraction in (4, 0.9), (5, 0.0), (5, 0.0523):
        post(block, pdu(b"x"), "pdus")
        post(block, record(seconds, fraction), "estimates")
    post(block, packets.DONE, "system")
    pace = blocks.vector_source_c(np.zeros(300_000), False, 1, [time_tag(0, 4, 0.95)])
    graph.connect(pace, blocks.throttle(8, 5e5), player, sink)
    graph.connect(block, (player, 1))
    faults = packets.listen(graph, player, "faults")
    graph.run()
    busy = np.flatnonzero(sink.data())
    bursts = np.split(busy, np.flatnonzero(np.diff(busy) > 9) + 1)
    assert [(burst[0], burst[-1] + 1) for burst in bursts] == [(60_000, 63_168), (112_300, 115_468)]
    assert len(sink.data()) == 300_000
    assert len(flow.stored(faults)) == 1 and pmt.to_python(sink.tags()[0].value) == (4, 0.95)


@pytest.mark.parametrize(
    ("make", "bad"),
    [
        *[
            (transmitter, bad)
            for bad in (
                {"user": 2},
                {"users": 9},
                {"data_symbols": 0},
                {"modulation": "8psk"},
                {"code_rate": "1/3"},
                {"reply_delay": -1},
                {"samp_rate": 0},
                {"peak": 1.5},
                {"max_waiting": 0},
                {"cp_len": 300},
            )
        ],
        (lambda **bad: cfosync.mumimo_trigger(samp_rate=1e6, **bad), {"period": 1e-3}),
        (lambda **bad: cfosync.mumimo_decoder(8, **bad), {"code_rate": "7/8"}),
        (cfosync.burst_player, {"samp_rate": -1}),
    ],
)
def test_bad_parameters_are_named(make, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        make(**bad)
