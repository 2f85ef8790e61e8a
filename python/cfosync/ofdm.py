# SPDX-License-Identifier: GPL-3.0-or-later
"""Find OFDM bursts in a recording that is in memory."""

from dataclasses import dataclass
from typing import Literal, overload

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
    """Finds OFDM bursts and measures their CFO, as the `schmidl_cox` block does.

    A burst starts with a symbol of two equal halves. A CFO turns the second half by
    `pi cfo fft_len` against the first. The range is one subcarrier either way. After Schmidl and
    Cox, "Robust Frequency and Timing Synchronization for OFDM".

    Parameters:
        samples: `(n,)`, or `(antennas, n)` for one joint detection.
        fft_len (samples): The FFT size: a symbol's length without its cyclic prefix.
        cp_len (samples): The length of the cyclic prefix.
        use_even_carriers: Whether the preamble fills the even carriers. GNU Radio's stock sync
            word fills the odd ones.
        false_alarm_rate (per sample): The highest rate of false detections in noise.
        threshold: The lowest timing metric that counts as a burst, between 0 and 1. None derives
            it from `false_alarm_rate`.
        sync_word2: The second symbol's carriers, `(fft_len,)`, with DC in the middle. They widen
            the range to the whole band.
        refine_symbols: How many later symbols refine the CFO with their cyclic prefixes.

    Returns one entry per burst, in cycles per sample.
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


@overload
def detect_wifi(samples: ArrayLike, *, whole_packet: Literal[True]) -> Packets: ...
@overload
def detect_wifi(samples: ArrayLike, *, whole_packet: bool = False) -> Bursts: ...
def detect_wifi(samples: ArrayLike, *, whole_packet: bool = False) -> Bursts:
    """Finds 802.11 OFDM packets and measures their CFO, as the `wifi_sync` block does.

    The training fields repeat every 16 and every 64 samples. A CFO turns a repeat at a lag of L
    by `2 pi cfo L`. The range is 1/32 cycles per sample either way.

    Parameters:
        samples: `(n,)`, at a sample rate equal to the channel's width.
        whole_packet: Refine the CFO with the pilots of every symbol. The result is then `Packets`,
            which also has each packet's length and power.

    Returns one entry per packet, in cycles per sample.
    """
    recording = as_samples("samples", samples)
    if recording.ndim > 1:
        raise ValueError(f"samples must be one recording, (n,), not {recording.shape}")
    columns = _native.detect_wifi(recording[None], bool(whole_packet))
    if not whole_packet:
        return Bursts(**columns)
    return Packets(**{**columns, "length": columns["length"].astype(int)})
