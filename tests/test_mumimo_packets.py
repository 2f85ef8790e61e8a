# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet code, against the definitions of 802.11 written out in NumPy."""

import math
import zlib

import numpy as np
import pytest
from gnuradio.cfosync import _native
from gnuradio.cfosync.sim import channel

CARRIERS = 8 * 234
LEVELS = {1: [-1, 1], 2: [-3, -1, 3, 1], 3: [-7, -5, -1, -3, 7, 5, 1, 3]}  # by their bits
BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}
KEPT = {"1/2": "11", "2/3": "1110", "3/4": "111001", "5/6": "1110011001"}


def reference_symbols(payload, modulation, code_rate):
    width, kept = BITS[modulation], np.array(list(KEPT[code_rate])) == "1"
    total = width * CARRIERS
    body = len(payload).to_bytes(2, "little") + payload
    bits = np.unpackbits(
        np.frombuffer(body + zlib.crc32(body).to_bytes(4, "little"), "u1"), bitorder="little"
    )
    scrambler = [1] * 7
    for _ in range(127):
        scrambler.append(scrambler[-7] ^ scrambler[-4])
    count = total // kept.sum() * len(kept) // 2 - 6
    plain = np.pad(bits, (0, count - len(bits))) ^ np.resize(scrambler[7:], count)
    taps = [[int(bit) for bit in f"{generator:07b}"] for generator in (0o133, 0o171)]
    coded = np.stack([np.convolve(plain, row) % 2 for row in taps], axis=1).ravel()
    sent = coded[np.resize(kept, len(coded))]
    stride = 3 * 234 * width + int(0.381966 * 234 * width)
    while math.gcd(stride, total) > 1:
        stride += 1
    placed = np.zeros(total, int)
    placed[np.arange(len(sent)) * stride % total] = sent
    per_axis = max(width // 2, 1)
    levels = np.array(LEVELS[per_axis])
    parts = levels[placed.reshape(CARRIERS, -1, per_axis) @ (1 << np.arange(per_axis)[::-1])]
    return parts @ [1, 1j][: parts.shape[1]] / np.sqrt(parts.shape[1] * np.mean(levels**2))


def encode(payloads, *code):
    return _native.encode_packets(payloads, CARRIERS, 8, *code).reshape(-1, 8, 234)


def delivered(symbols, payloads, *code, gain=1, noise=0.01):
    quality = [np.broadcast_to(value, (len(symbols), 234)) for value in (gain, noise)]
    found = _native.decode_packets(symbols, *quality, *code)
    assert all(got in (None, bytes(sent)) for got, sent in zip(found, payloads, strict=True))
    return np.mean([got is not None for got in found])


@pytest.mark.parametrize("code_rate", KEPT)
@pytest.mark.parametrize("modulation", BITS)
def test_the_symbols_are_as_defined_and_decode_in_noise(rng, modulation, code_rate):
    payloads = rng.integers(256, size=(20, 100), dtype="u1")
    symbols = encode(payloads, modulation, code_rate)
    expected = reference_symbols(bytes(payloads[0]), modulation, code_rate)
    np.testing.assert_allclose(symbols[0].ravel(), expected, atol=1e-6)
    # Slicing alone errs on about one bit in five hundred at these levels.
    power = channel.from_db(-{"bpsk": 6.2, "qpsk": 9.2, "16qam": 16, "64qam": 22}[modulation])
    heard = symbols + channel.noise(rng, *symbols.shape, power=power)
    assert delivered(heard, payloads, modulation, code_rate, noise=power) >= 0.9


def test_each_carrier_counts_by_its_noise(rng):
    payloads = rng.integers(256, size=(40, 400), dtype="u1")
    gain, noise = rng.uniform(0.3, 1, 234), np.where(rng.random(234) < 0.2, 1, 0.003)
    heard = gain * encode(payloads, "16qam", "1/2") + np.sqrt(noise) * channel.noise(
        rng, 40, 8, 234
    )
    assert delivered(heard, payloads, "16qam", "1/2", gain=gain, noise=noise) == 1
    assert delivered(heard, payloads, "16qam", "1/2", gain=gain) < 0.5


@pytest.mark.parametrize("spoilt", [np.s_[:, :, 30:55], np.s_[:, 3]], ids=["carriers", "a symbol"])
def test_noise_that_was_not_stated_is_found(rng, spoilt):
    payloads = rng.integers(256, size=(40, 200), dtype="u1")
    heard = encode(payloads, "qpsk", "1/2") + channel.noise(rng, 40, 8, 234, power=0.02)
    heard[spoilt] += channel.noise(rng, *heard[spoilt].shape, power=4)
    assert delivered(heard, payloads, "qpsk", "1/2", noise=0.02) > 0.95


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e38])
def test_rubbish_is_never_a_packet(rng, value):
    rubbish = channel.noise(rng, 50, 8, 234)
    rubbish[:25, ::2] = value
    assert delivered(rubbish, [b""] * 50, "qpsk", "1/2") == 0
    assert delivered(rubbish, [b""] * 50, "qpsk", "1/2", gain=value, noise=value) == 0
