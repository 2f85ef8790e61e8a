"""Files that hold samples and nothing else."""

from pathlib import Path

from .recording import Capture, Overrides, Recording, settle_layout, whole_samples

DATATYPES_BY_ENDING = {
    ".cfile": "cf32_le",
    ".cf32": "cf32_le",
    ".fc32": "cf32_le",
    ".cs16": "ci16_le",
    ".sc16": "ci16_le",
    ".cs8": "ci8",
    ".cu8": "cu8",
}


def open_raw(name: str, path: Path, given: Overrides) -> Recording:
    size = path.stat().st_size
    if size == 0:
        raise ValueError("it is empty")
    datatype, channels, rate = settle_layout(
        name, given, DATATYPES_BY_ENDING.get(path.suffix.lower())
    )
    capture = Capture(0, whole_samples(name, size, datatype.size * channels), given.freq)
    return Recording(name, path, datatype, channels, rate, [capture])
