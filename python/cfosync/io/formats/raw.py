"""Files that hold samples and nothing else."""

import re
from pathlib import Path

from ..recording import Capture, Overrides, Recording, settle, settle_layout, whole_samples
from ..timestamp import parse_time

DATATYPES_BY_ENDING = {
    ".cfile": "cf32_le",
    ".cf32": "cf32_le",
    ".fc32": "cf32_le",
    ".cs16": "ci16_le",
    ".sc16": "ci16_le",
    ".cs8": "ci8",
    ".cu8": "cu8",
}
_GQRX_NAME = re.compile(
    r"gqrx_(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)(\d\d)_(\d{1,12})_(\d{1,12})_fc",
    re.IGNORECASE | re.ASCII,
)


def open_raw(name: str, path: Path, given: Overrides) -> Recording:
    size = path.stat().st_size
    if size == 0:
        raise ValueError("it is empty")
    stored, rate, freq, time = DATATYPES_BY_ENDING.get(path.suffix.lower()), None, None, None
    if gqrx := _GQRX_NAME.search(path.name):
        stored, freq, rate = "cf32_le", float(gqrx[7]), float(gqrx[8])
        time = parse_time("{}-{}-{}T{}:{}:{}".format(*gqrx.groups()))
    datatype, channels, rate = settle_layout(name, given, stored, None, rate)
    samples = whole_samples(name, size, datatype.size * channels)
    capture = Capture(0, samples, settle(name, "--freq", given.freq, freq), time)
    return Recording(name, path, datatype, channels, rate, [capture])
