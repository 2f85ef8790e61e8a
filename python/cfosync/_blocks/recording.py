"""The command's reader as a source block."""

import os
from typing import Any

from .._core.scalars import checked_numbers
from .._native import checked_center_freq, is_shared
from ..io.formats import open_recording
from ..io.recording import Overrides, checked_rate
from ..io.source import RecordingSource

_CONNECTED: set[RecordingSource] = set()


class _KeptSource(RecordingSource):
    """A flowgraph does not own its Python blocks, and crashes if one is collected."""

    def to_basic_block(self) -> Any:
        """`connect` calls this. Sources whose flowgraphs have gone are let go here."""
        _CONNECTED.difference_update([s for s in _CONNECTED if not is_shared(s.gateway)])
        _CONNECTED.add(self)
        return self.gateway.to_basic_block()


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
    return _KeptSource(recording, range(recording.channels), repeat=repeat)
