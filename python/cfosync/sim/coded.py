"""1000-byte packets in 64-QAM with the rate 3/4 convolutional code, and a real transmitter."""

import numpy as np
from gnuradio import digital, trellis

from . import channel, flow
from .mumimo import DATA_CARRIERS

SYMBOLS, PAYLOAD_BITS = 8, 8000
_CODED_BITS = 6 * SYMBOLS * DATA_CARRIERS
_INPUT_BITS = _CODED_BITS * 3 // 4
_GENERATORS = (0o133, 0o171)
_KEPT = np.flatnonzero(np.resize([1, 1, 1, 0, 0, 1], 2 * _INPUT_BITS))
_PLACES = _KEPT[np.random.RandomState(1).permutation(_CODED_BITS)]  # punctures and interleaves
_LEVELS = np.array([-7, -5, -1, -3, 7, 5, 1, 3]) / np.sqrt(42)  # by their Gray label


def encode(bits: np.ndarray) -> np.ndarray:
    """`(packets, PAYLOAD_BITS)` -> `(packets, SYMBOLS, DATA_CARRIERS)`."""
    padded = np.pad(bits, ((0, 0), (0, _INPUT_BITS - PAYLOAD_BITS))).astype(np.uint8)
    encoder = trellis.encoder_bb(trellis.fsm(1, 2, _GENERATORS), 0)
    pairs = flow.through(encoder, padded, np.uint8)
    coded = np.stack([pairs >> 1, pairs & 1], axis=-1).reshape(len(bits), -1)[:, _PLACES]
    levels = _LEVELS[coded.reshape(len(bits), SYMBOLS, DATA_CARRIERS, 2, 3) @ [4, 2, 1]]
    return levels.view(complex)[..., 0]


def decode(symbols: np.ndarray) -> np.ndarray:
    """The inverse, by soft Viterbi. Each carrier counts by the scatter around it."""
    parts = np.ascontiguousarray(symbols, np.complex64).view(np.float32)
    distances = (
        parts.reshape(*symbols.shape, 2) - _LEVELS.astype(np.float32).reshape(8, 1, 1, 1, 1)
    ) ** 2
    scatter = distances.min(axis=0).mean(axis=(1, 3))
    scatter = np.sum([np.roll(scatter, shift, axis=1) for shift in range(-2, 3)], axis=0) + 1e-4
    ones = (np.arange(8) & np.array([[4], [2], [1]])) > 0
    soft = np.stack([distances[~one].min(axis=0) - distances[one].min(axis=0) for one in ones], -1)
    scatter /= scatter.mean(axis=1, keepdims=True)  # huge values would drown in float rounding
    full = np.zeros((len(symbols), 2 * _INPUT_BITS), np.float32)
    full[:, _PLACES] = (soft / scatter[:, None, :, None, None]).reshape(len(symbols), -1)
    table = [-1, -1, -1, 1, 1, -1, 1, 1]
    viterbi = trellis.viterbi_combined_fb(
        trellis.fsm(1, 2, _GENERATORS), _INPUT_BITS, 0, 0, 2, table, digital.TRELLIS_EUCLIDEAN
    )
    return flow.through(viterbi, full, np.uint8).reshape(len(symbols), -1)[:, :PAYLOAD_BITS]


def impair(rng: np.random.Generator, samples: np.ndarray) -> np.ndarray:
    """Phase noise of -41 dBc up to 250 kHz, and a Rapp amplifier (p = 3) backed off by 10 dB."""
    length = samples.shape[-1]
    shape = 1 / np.hypot(1, np.fft.fftfreq(length, 1 / 20e6) / 250e3)
    spectrum = channel.noise(rng, *samples.shape, power=2 * channel.from_db(-41)) * shape
    phase = np.fft.ifft(spectrum / np.sqrt(np.mean(shape**2)), norm="ortho").real
    return samples * np.exp(1j * phase) / (1 + (np.abs(samples) ** 2 / 10) ** 3) ** (1 / 6)
