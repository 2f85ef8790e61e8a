"""Picks the reader for a name."""

from pathlib import Path

from .raw import open_raw
from .recording import Overrides, Recording
from .sigmf_reader import DATA, META, open_sigmf, sibling
from .wav import is_wav, open_wav


def open_recording(name: str, given: Overrides) -> Recording:
    """Check a recording and describe it. Every error names it."""
    try:
        return _open(name, Path(name), given)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _open(name: str, path: Path, given: Overrides) -> Recording:
    ending = path.suffix.lower()
    if not path.is_file():
        if path.name and ending not in (META, DATA) and sibling(path, META).is_file():
            return open_sigmf(name, path, given)
        raise ValueError("it is a folder, not a recording" if path.is_dir() else "no such file")
    if ending in (META, DATA) and sibling(path, META).is_file():
        return open_sigmf(name, path, given)
    if ending == DATA and given.datatype is None:
        raise ValueError(f"there is no {sibling(path, META).name}: give --datatype and --rate")
    if ending == ".wav" or is_wav(path):
        return open_wav(name, path, given)
    return open_raw(name, path, given)
