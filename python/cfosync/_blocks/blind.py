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
) -> Any:
    """A block that measures the offset of OFDM without pilots, once every `symbols` symbols.

    It finds the symbol timing itself. The other arguments are those of `blind.estimate`.
    """
    used, network = choose_network(method, model, fft_len, cp_len, carriers, None)
    return _native.blind_block(
        fft_len, cp_len, used, method, network, symbols, samp_rate, center_freq
    )
