# SPDX-License-Identifier: GPL-3.0-or-later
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
    """Plays any recording that the `cfosync` command reads.

    It reads SigMF, IQ WAV, .npy, gqrx and GNU Radio metadata files. It also reads raw files,
    whose ending gives the sample type. It is not throttled.

    Parameters:
        path: The recording.
        samp_rate (Hz): The sample rate. If given, it overrides the file's.
        center_freq (Hz): The radio's frequency. If given and not 0, it overrides the file's.
        datatype: The sample type by its SigMF name, such as "ci16_le". If given, it overrides
            the file's, and is trusted.
        channels (count): How many channels are interleaved in the file. In GRC it must be as
            many as the file holds.
        repeat: Start again at the end.

    Outputs:
        out (complex): One stream per channel.

    Tags:
        rx_rate: The sample rate, at the start of each capture. The estimators follow these
            tags.
        rx_freq: The radio's frequency, at the start of each capture, if known.
        rx_time: The time of each capture's first sample, if known.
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
