"""The command's reader as a source block."""

import os
from typing import Any

from .._core.scalars import checked_numbers
from .._native import checked_center_freq, playback_source
from ..io.feed import buffer_length
from ..io.formats import open_recording
from ..io.playback import Playback
from ..io.recording import Overrides, checked_rate


@checked_numbers
def recording_source(
    path: str | os.PathLike[str],
    *,
    samp_rate: float | None = None,
    center_freq: float | None = None,
    datatype: str | None = None,
    channels: int | None = None,
    repeat: bool = False,
) -> Any:
    """A source of any recording that `cfosync` reads, with one output for each channel.

    Each capture starts with `rx_rate`, and with `rx_freq` and `rx_time` where they are known. The
    keywords override the file.

    path: the recording
    samp_rate: samples per second
    center_freq: the radio's frequency in Hz; 0 leaves it to the file
    datatype: the samples' type by its SigMF name, such as "ci16_le"; it is trusted
    channels: how many are interleaved in the file
    repeat: start again at the end
    """
    if samp_rate is not None:
        checked_rate("samp_rate", samp_rate)
    if center_freq is not None:
        checked_center_freq(center_freq)
    # One channel is GRC's default, which must not turn an array's recording into rubbish.
    given = Overrides(
        samp_rate,
        center_freq or None,
        datatype or None,
        None if channels == 1 else channels,
        bool(datatype),
    )
    recording = open_recording(os.fspath(path), given)
    if channels == 1 != recording.channels:
        raise ValueError(f"channels must be {recording.channels} for {recording.name}, not 1")
    return playback_source(
        Playback(recording, repeat), recording.channels, buffer_length(recording.channels)
    )
