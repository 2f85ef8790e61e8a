"""The command's reader as a source block."""

import os
from typing import Any

from .io.formats import open_recording
from .io.recording import Overrides
from .io.source import RecordingSource

# A flowgraph does not own its Python blocks, and crashes if one is collected.
_KEPT_ALIVE: list[RecordingSource] = []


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
    """
    recording = open_recording(
        os.fspath(path), Overrides(samp_rate, center_freq, datatype or None, channels)
    )
    _KEPT_ALIVE.append(RecordingSource(recording, range(recording.channels), repeat=repeat))
    return _KEPT_ALIVE[-1]
