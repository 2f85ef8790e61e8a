"""Find OFDM bursts in a recording that is in memory."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._core.batch import Estimates, as_samples
from ._core.scalars import checked_numbers

__all__ = ["Bursts", "Packets", "detect", "detect_wifi"]


@dataclass(frozen=True, eq=False)
class Bursts(Estimates):
    """One entry per burst. `offset` is its first sample, prefix included."""

    offset: np.ndarray

    def __len__(self) -> int:
        return len(self.offset)


@dataclass(frozen=True, eq=False)
class Packets(Bursts):
    """`length` is in samples. `power_db` is the mean power without DC, relative to 1."""

    length: np.ndarray
    power_db: np.ndarray


@checked_numbers
def detect(
    samples: ArrayLike,
    fft_len: int,
    cp_len: int,
    use_even_carriers: bool = False,
    *,
    false_alarm_rate: float = 1e-7,
    threshold: float | None = None,
    sync_word2: ArrayLike = (),
    refine_symbols: int = 3,
) -> Bursts:
    """Find symbols with two equal halves, as the `schmidl_cox` block does.

    `samples` is `(n,)`, or `(antennas, n)` for one joint detection. The range is one subcarrier
    either way, or the whole band given `sync_word2`: the next symbol's carriers, DC in the middle.
    """
    recording = as_samples("samples", samples)
    if recording.ndim > 2 or (recording.ndim == 2 and not 1 <= len(recording) <= 64):
        raise ValueError(f"samples must be (n,) or (1 to 64 antennas, n), not {recording.shape}")
    word = np.asarray(sync_word2, dtype=complex).ravel().tolist()
    return Bursts(
        **_native.detect_schmidl_cox(
            np.atleast_2d(recording),
            fft_len,
            cp_len,
            use_even_carriers,
            false_alarm_rate,
            threshold,
            word,
            refine_symbols,
        )
    )


def detect_wifi(samples: ArrayLike, *, whole_packet: bool = False) -> Bursts:
    """Find 802.11 OFDM packets in `(n,)` samples at the channel's width, as `wifi_sync` does.

    With `whole_packet` the pilots of every symbol refine the offset, and the result is `Packets`.
    """
    recording = as_samples("samples", samples)
    if recording.ndim > 1:
        raise ValueError(f"samples must be one recording, (n,), not {recording.shape}")
    columns = _native.detect_wifi(recording[None], bool(whole_packet))
    if not whole_packet:
        return Bursts(**columns)
    return Packets(**{**columns, "length": columns["length"].astype(int)})
