"""The blind block, with or without a network."""

from typing import Any

from numpy.typing import ArrayLike

from .. import _native
from .._core.scalars import checked_numbers
from .._networks.fnn import choose_network
from .._networks.model import ModelName


@checked_numbers
def blind_cfo(
    fft_len: int,
    cp_len: int,
    carriers: ArrayLike | None = None,
    method: str = "mle",
    *,
    model: ModelName = None,
    symbols: int = 140,
    samp_rate: float = 1,
    center_freq: float = 0,
    ignore_rx_rate: bool = False,
) -> Any:
    """A block that measures the offset of OFDM without pilots. It finds the symbol timing itself.

    fft_len: samples in a symbol, without its cyclic prefix
    cp_len: samples in the cyclic prefix
    carriers: the used FFT bins, negative ones allowed; they resolve the integer CFO
    method: "mle", "prefix" for the plain correlation of the prefixes, or "fnn" for a network
    model: an ONNX file for "fnn", in place of the shipped one
    symbols: how many make one window, which gives one record
    samp_rate: samples per second; with 1, frequencies are in cycles per sample
    center_freq: the radio's frequency in Hz, for the record's ppm; 0 if unknown
    ignore_rx_rate: keep samp_rate whatever an rx_rate tag says, as behind a resampler
    """
    used, network = choose_network(method, model, fft_len, cp_len, carriers, None)
    return _native.blind_block(
        fft_len, cp_len, used, method, network, symbols, samp_rate, center_freq, ignore_rx_rate
    )
