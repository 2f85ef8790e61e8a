# SPDX-License-Identifier: GPL-3.0-or-later
"""iq_corrector on mismatch that varies with frequency."""

import numpy as np
import pytest
from gnuradio import blocks, cfosync, gr
from gnuradio.cfosync.sim import bursts, channel, flow
from support.streams import PausingSource, offsets_of, tag, wait_until
from support.trust import change_beside_dc

LENGTH, TAIL = 400_000, 1 << 15


def tones(rng, *freqs):
    phases = np.exp(2j * np.pi * rng.random(len(freqs)))
    return sum(
        channel.shift(np.full(LENGTH, phase), f) for phase, f in zip(phases, freqs, strict=True)
    )


def band(rng, centre, width):
    inside = np.abs(np.fft.fftfreq(LENGTH) - centre) < width / 2
    return np.fft.ifft(inside * np.fft.fft(channel.noise(rng, LENGTH))) / width**0.5


def ofdm(rng):
    carriers = np.r_[-26:0, 1:27]
    samples = bursts.modulate(bursts.random_symbols(rng, LENGTH // 80, 64, carriers), 16)
    return samples / samples.std()


def bpsk(rng, length):
    return np.repeat(rng.choice([-1.0, 1.0], LENGTH // length), length)


def echoes(samples):
    return np.convolve(samples, [1, 0.5j, -0.2])[:LENGTH]


CIRCULAR = {
    "tones": lambda rng: tones(rng, 3 / 48, -7 / 48, 15 / 48),
    "tones, one at a quarter of the rate": lambda rng: tones(rng, 0.1, -0.25, 0.41),
    "noise": lambda rng: band(rng, 0.15, 0.5),
    "OFDM off centre": lambda rng: channel.shift(ofdm(rng), 0.03),
    "OFDM with echoes": lambda rng: echoes(ofdm(rng)),
}
NOT_CIRCULAR = {
    "BPSK": lambda rng: bpsk(rng, 4),
    "BPSK with echoes": lambda rng: echoes(bpsk(rng, 4)),
    "BPSK beside noise": lambda rng: bpsk(rng, 8) / 2 + band(rng, 0.2, 0.3),
    "AM": lambda rng: 1 + 0.5 * band(rng, 0, 0.2).real,
    "a tone pair": lambda rng: tones(rng, 0.25).real,
    "a tone pair beside a tone": lambda rng: tones(rng, 0.2).real + tones(rng, -0.4),
}
# Q's response over I's, from radians per sample; then the mixer's gain in dB and phase in degrees.
RECEIVERS = {
    "Q one late": (lambda w: np.exp(-1j * w), 0, 0),
    "Q one early": (lambda w: np.exp(1j * w), 1, 5),
    "Q 0.3 late": (lambda w: np.exp(-0.3j * w), -0.5, 3),
    "unequal filters": (
        lambda w: (1 + 0.15 * np.exp(-1j * w)) / (1 - 0.1 * np.exp(-1j * w)),
        0,
        -3,
    ),
}


def received(samples, response=np.ones_like, gain_db=0, phase_deg=0):
    q = 10 ** (gain_db / 20) * (samples * np.exp(-1j * np.radians(phase_deg))).imag
    w = 2 * np.pi * np.fft.rfftfreq(len(q))
    return samples.real + 1j * np.fft.irfft(np.fft.rfft(q) * response(w))


def noisy(rng, samples, db=-25):
    return samples + channel.noise(rng, len(samples), power=10 ** (db / 10))


def error_dbc(output, sent):
    """Images and any other change, at the end. Half the rate itself has no fractional delay."""
    window, inside = np.hanning(TAIL), np.abs(np.fft.fftfreq(TAIL)) < 0.47
    error, wanted = (np.fft.fft(x[-TAIL:] * window)[inside] for x in (output - sent, sent))
    return 20 * np.log10(np.linalg.norm(error) / np.linalg.norm(wanted))


def assert_only_flat(output, heard):
    """Between two updates, a flat correction is one real 2 x 2 matrix and a shift."""
    for end in range(2048, len(heard), 8 * 2048):
        x, y = heard[end - 2048 : end], output[end - 2048 : end]
        terms = np.column_stack([x.real, x.imag, np.ones(2048)])
        assert np.abs(terms @ np.linalg.lstsq(terms, y, rcond=None)[0] - y).max() < 1e-5


@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize("signal", CIRCULAR)
def test_images_go(rng, figure, signal, receiver):
    sent = noisy(rng, CIRCULAR[signal](rng))
    (output,) = flow.run(cfosync.iq_corrector(), received(sent, *RECEIVERS[receiver]) + 0.1).outputs
    figure("error, dBc", error_dbc(output, sent), most=-40)


def test_it_undoes_the_injector_and_tells_the_values_at_0_hz(rng, figure):
    sent, block = noisy(rng, CIRCULAR["noise"](rng)), cfosync.iq_corrector(mode="blind")
    injector = cfosync.iq_mismatch(1, 5, dc=0.1j, q_taps=[0, 1])
    (output,) = flow.run([injector, block], sent).outputs
    figure("error, dBc", error_dbc(output, sent), most=-50)
    assert (block.gain_db(), block.phase_deg(), block.dc()) == pytest.approx((1, 5, 0.1j), abs=0.2)


@pytest.mark.parametrize("signal", CIRCULAR)
def test_flat_mismatch_gets_no_filter(rng, signal):
    sent = CIRCULAR[signal](rng)
    noise_first, noise_last = received(noisy(rng, sent), gain_db=1), received(sent, phase_deg=5)
    for heard in noisy(rng, sent), noise_first, noisy(rng, noise_last, -10):
        assert_only_flat(flow.run(cfosync.iq_corrector(), heard).outputs[0], heard)


@pytest.mark.parametrize("signal", NOT_CIRCULAR)
def test_a_signal_that_is_not_circular_gets_no_filter(rng, signal):
    for turn, noise_db in (0, -30), (np.pi / 4, -20), (rng.uniform(0, np.pi), -5):
        heard = noisy(rng, NOT_CIRCULAR[signal](rng) * np.exp(1j * turn), noise_db)
        assert_only_flat(flow.run(cfosync.iq_corrector(), heard).outputs[0], heard)


def skewed_tones(rng, length):
    sent = noisy(rng, CIRCULAR["tones"](rng))
    return sent[:length], received(sent, *RECEIVERS["Q one late"])[:length]


HARMED_BY_A_GUESS = {
    "hopping tones": lambda rng: np.exp(
        2j * np.pi * np.cumsum(np.repeat(rng.uniform(-0.4, 0.4, LENGTH // 4000), 4000))
    ),
    "BPSK beside QPSK": lambda rng: (
        bpsk(rng, 16) + channel.shift(bpsk(rng, 8) + 1j * bpsk(rng, 8), 0.25) / 2**0.5
    ),
    "faint BPSK": lambda rng: bpsk(rng, 16) + channel.noise(rng, LENGTH),
    "FM by a tone": lambda rng: np.exp(2j * np.sin(2 * np.pi * 0.02 * np.arange(LENGTH)) + 1j),
    "unequal tone pairs": lambda rng: tones(rng, 0.13, 0.31) + 0.8 * tones(rng, -0.13, -0.31),
}


@pytest.mark.parametrize("signal", HARMED_BY_A_GUESS)
def test_a_perfect_receiver_is_left_alone(rng, figure, signal):
    sent = noisy(rng, HARMED_BY_A_GUESS[signal](rng))
    (output,) = flow.run(cfosync.iq_corrector(), sent).outputs
    figure("change, dBc", 10 * np.log10(change_beside_dc(sent, output)), most=-40)


def test_pieces_tags_and_a_retune(rng):
    sent, heard = skewed_tones(rng, 60_001)
    marks = [0, 16_383, 16_384, 60_000]
    tags = [
        tag(1, "rx_freq", 1e9),
        tag(30_001, "rx_freq", 2e9),
        *(tag(n, "mark", 0) for n in marks),
    ]
    whole = flow.run(cfosync.iq_corrector(), heard, tags=tags)
    (output,) = whole.outputs
    assert len(output) == len(heard)
    np.testing.assert_allclose(output[16_384:30_001], sent[16_384:30_001], atol=0.05)
    np.testing.assert_array_equal(output[30_001:40_000], heard[30_001:40_000].astype("c8"))
    np.testing.assert_allclose(output[46_385:-1], sent[46_385:-1], atol=0.05)
    for piece in 1, 33, 8191:
        run = flow.run(cfosync.iq_corrector(), heard, tags=tags, piece=piece)
        np.testing.assert_array_equal(run.outputs[0], output)
        assert offsets_of(run.tags[0], "mark") == marks


@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38])
def test_a_bad_sample_stays_alone(rng, value):
    sent, heard = skewed_tones(rng, 100_000)
    heard[40_000] = value
    (output,) = flow.run(cfosync.iq_corrector(), heard).outputs
    np.testing.assert_allclose(output[40_001:-1], sent[40_001:-1], atol=0.05)


def test_a_late_signal_is_learnt(rng, figure):
    sent = noisy(rng, np.r_[np.zeros(1_100_000), CIRCULAR["tones"](rng)])
    (output,) = flow.run(cfosync.iq_corrector(), received(sent, *RECEIVERS["Q one late"])).outputs
    figure("error, dBc", error_dbc(output, sent), most=-40)


@pytest.mark.parametrize(("skewed", "held"), [(False, 0), (True, 32)])
def test_only_the_filter_holds_samples_back(rng, skewed, held):
    samples = skewed_tones(rng, 40_000)[skewed].astype("c8")
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = PausingSource(samples)
    graph.connect(source, cfosync.iq_corrector(), sink)
    graph.start()
    try:
        wait_until(lambda: len(sink.data()) == len(samples) - held)
    finally:
        source.ended = True
        graph.wait()
    assert len(sink.data()) == len(samples)
