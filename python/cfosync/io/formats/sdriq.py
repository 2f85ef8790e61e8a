# SPDX-License-Identifier: GPL-3.0-or-later
"""SDRangel's .sdriq files."""

import struct
import zlib
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from ..recording import Capture, Overrides, Recording, settle, settle_layout, whole_samples
from ..timestamp import LATEST_TIME
from .raw import open_raw

_HEADER = struct.Struct("<IQQI4xI")  # rate, frequency, time, bits, and a CRC of what precedes it
_DATATYPES = {16: "ci16_le", 24: "ci32_le"}


def open_sdriq(name: str, path: Path, given: Overrides) -> Recording:
    with path.open("rb") as file:
        header = file.read(_HEADER.size).ljust(_HEADER.size)
    rate, freq, stamp, bits, crc = _HEADER.unpack(header)
    if crc != zlib.crc32(header[:-4]) or bits not in _DATATYPES:
        if given.datatype is None:
            raise ValueError(
                "its SDRangel header is broken or old: give --datatype and --rate to read it raw"
            )
        return open_raw(name, path, given)
    datatype, channels, true_rate = settle_layout(name, given, _DATATYPES[bits], 1, float(rate))
    if datatype.name == _DATATYPES[bits]:
        datatype = replace(datatype, spare_bits=8 * datatype.part.itemsize - bits)
    # Older versions count seconds, newer ones milliseconds.
    time = Fraction(stamp, 1 if stamp < LATEST_TIME else 1000)
    capture = Capture(
        _HEADER.size,
        whole_samples(name, path.stat().st_size - _HEADER.size, datatype.size * channels),
        settle(name, "--freq", given.freq, float(freq) or None),
        time if 0 < time < LATEST_TIME else None,
    )
    return Recording(name, path, datatype, channels, true_rate, [capture])
