"""Picks the reader for a name."""

from pathlib import Path

import numpy as np

from .archive import open_archive
from .gr_metadata import header_path, open_gr_metadata
from .npy import open_npy
from .plausible import PROBE_BYTES, check_plausible
from .raw import open_raw
from .recording import Overrides, Recording
from .sigmf_reader import DATA, META, open_sigmf, sibling
from .stream import open_stream
from .wav import is_wav, open_wav


def open_recording(name: str, given: Overrides) -> Recording:
    """Check a recording and describe it. Every error names it."""
    try:
        if name == "-" or Path(name).is_fifo():
            return open_stream(name, given)
        recording = _open(name, Path(name), given)
        _probe(recording)
        return recording
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _probe(recording: Recording) -> None:
    """Look at the middle of the longest capture: a start is often silent or a transient."""
    capture = max(recording.captures, key=lambda capture: capture.samples)
    frame = recording.datatype.size * recording.channels
    with recording.data_path.open("rb") as file:
        file.seek(capture.byte_start + max(capture.samples - PROBE_BYTES // frame, 0) // 2 * frame)
        raw = file.read(min(PROBE_BYTES, capture.samples * frame))
    if is_wav(recording.data_path):
        samples = recording.datatype.decode(raw[: len(raw) // frame * frame])
        if samples.real.any() and np.array_equal(samples.real, samples.imag):
            raise ValueError("it is real-valued audio: both its tracks are the same")
    elif recording.data_path.suffix.lower() != ".npy":
        check_plausible(raw, recording.datatype)


def _open(name: str, path: Path, given: Overrides) -> Recording:
    ending = path.suffix.lower()
    if not path.is_file():
        if path.name and ending not in (META, DATA) and sibling(path, META).is_file():
            return open_sigmf(name, path, given)
        if path.name and (archive := path.with_name(path.name + ".sigmf")).is_file():
            return open_archive(name, archive, given)
        raise ValueError("it is a folder, not a recording" if path.is_dir() else "no such file")
    if ending in (META, DATA) and sibling(path, META).is_file():
        return open_sigmf(name, path, given)
    if ending == DATA and given.datatype is None:
        raise ValueError(f"there is no {sibling(path, META).name}: give --datatype and --rate")
    if ending == ".wav" or is_wav(path):
        return open_wav(name, path, given)
    if ending == ".sigmf":
        return open_archive(name, path, given)
    if ending in (".gz", ".xz", ".zip", ".bz2", ".zst"):
        raise ValueError("it is compressed: unpack it first")
    if ending == ".npy":
        return open_npy(name, path, given)
    if headers := header_path(path):
        return open_gr_metadata(name, path, headers, given)
    return open_raw(name, path, given)
