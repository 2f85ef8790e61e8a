"""Files from GNU Radio's File Meta Sink, with the headers inside or in NAME.hdr.

The fields are picked out by name: deserialising a damaged header can claim any amount of memory.
"""

import math
import struct
from fractions import Fraction
from pathlib import Path
from typing import Any

from ..recording import Capture, Overrides, Recording, log, settle, settle_layout, whole_samples

_HEADER_BYTES, _MOST_EXTRA_BYTES, _MOST_SEGMENTS = 149, 1 << 16, 1_000_000
_DATATYPES = {0: "ci8", 1: "ci16_le", 2: "ci32_le", 5: "cf32_le", 6: "cf64_le"}
_LAYOUTS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0C: ">5xQxd", 0x0D: ">q"}


def _field(header: bytes, key: str) -> Any:
    _, found, rest = header.partition(struct.pack(">BH", 2, len(key)) + key.encode())
    if not found or not rest:
        return None
    if rest[0] < 2:
        return rest[0] == 0
    layout = _LAYOUTS.get(rest[0], "")
    if not layout or len(rest) <= struct.calcsize(layout):
        return None
    values = struct.unpack_from(layout, rest, 1)
    if not all(math.isfinite(value) for value in values):
        return None
    return values[0] if len(values) == 1 else values[0] + Fraction(values[1])


def header_path(path: Path) -> Path | None:
    """The file that holds the headers, if there are any."""
    for candidate in path, path.with_name(path.name + ".hdr"):
        if candidate.is_file():
            with candidate.open("rb") as file:
                header = file.read(_HEADER_BYTES)
            if _field(header, "strt") and _field(header, "rx_rate") is not None:
                return candidate
    return None


def open_gr_metadata(name: str, path: Path, headers: Path, given: Overrides) -> Recording:
    size, attached = path.stat().st_size, headers == path
    captures: list[Capture] = []
    with headers.open("rb") as file:
        first = file.read(_HEADER_BYTES)
        if not _field(first, "cplx") or _field(first, "type") not in _DATATYPES:
            raise ValueError(
                "its header says that it is real-valued: complex IQ samples are needed"
            )
        datatype, channels, rate = settle_layout(
            name, given, _DATATYPES[_field(first, "type")], None, float(_field(first, "rx_rate"))
        )
        if given.channels is None:
            channels = max(int(_field(first, "size") or 0) // datatype.size, 1)
        header_at = data_at = 0
        freq = None
        for _ in range(_MOST_SEGMENTS):
            file.seek(header_at)
            if len(header := file.read(_HEADER_BYTES)) < _HEADER_BYTES:
                break
            length, stated = _field(header, "strt"), _field(header, "bytes")
            if (
                {type(length), type(stated)} != {int}
                or not 0 <= length - _HEADER_BYTES <= _MOST_EXTRA_BYTES
                or stated < 0
            ):
                raise ValueError(f"its header at byte {header_at} is broken")
            if _field(header, "rx_rate") != _field(first, "rx_rate"):
                raise ValueError("its sample rate changes: split it first")
            freq = _field(file.read(length - _HEADER_BYTES), "rx_freq") or freq
            header_at += length
            data_at = header_at if attached else data_at
            # A sink that was never closed leaves its last header at zero bytes.
            room = size - data_at
            unclosed = stated == 0 and not _field(file.read(_HEADER_BYTES), "strt")
            stated = room if unclosed else min(stated, room)
            if stated >= datatype.size * channels:
                time = _field(header, "rx_time")
                samples = whole_samples(name, stated, datatype.size * channels)
                centre = given.freq or (float(freq) if freq else None)
                captures.append(
                    Capture(data_at, samples, centre, time if time and 0 < time < 2**37 else None)
                )
            data_at += max(stated, 0)
            header_at = data_at if attached else header_at
        else:
            log.warning("%s: reading only its first %d segments", name, _MOST_SEGMENTS)
    if not captures:
        raise ValueError("it is empty")
    settle(name, "--freq", given.freq, freq)
    return Recording(name, path, datatype, channels, rate, captures, [] if attached else [headers])
