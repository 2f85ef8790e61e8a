# SPDX-License-Identifier: GPL-3.0-or-later
"""Files from GNU Radio's File Meta Sink, with the headers inside or in NAME.hdr.

The fields are picked out by name: deserialising a damaged header can claim any amount of memory.
"""

import math
import struct
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from ..gaps import NANOSECOND, without_rounding
from ..recording import (
    Capture,
    Overrides,
    Recording,
    settle,
    settle_layout,
    warn_of_unread,
    whole_samples,
)
from ..timestamp import LATEST_TIME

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


class _SinkClock:
    """Picks out the times that came from rx_time tags.

    The sink makes up the others. It starts at 0, adds a segment's length when that is full, and
    repeats the last time when any other tag ends a segment.
    """

    def __init__(self) -> None:
        self._made_up = [Fraction()]

    def tagged_time(self, header: bytes) -> Fraction | None:
        time, size, rate = (_field(header, key) for key in ("rx_time", "size", "rx_rate"))
        if not isinstance(time, Fraction):
            return None
        is_tagged = all(abs(time - made_up) > NANOSECOND for made_up in self._made_up)
        self._made_up = [time]
        if size and rate:
            self._made_up.append(time + _field(header, "bytes") / Fraction(size) / Fraction(rate))
        return time if is_tagged and 0 <= time < LATEST_TIME else None


def _all_dated(captures: list[Capture], rate: float) -> list[Capture]:
    """A segment with no time of its own follows the one before it."""
    dated = captures[:1]
    for capture in captures[1:]:
        if capture.time is None and (before := dated[-1]).time is not None:
            time = before.time + before.samples / Fraction(rate)
            capture = replace(capture, time=time if time < LATEST_TIME else None)
        dated.append(capture)
    return dated


def open_gr_metadata(name: str, path: Path, headers: Path, given: Overrides) -> Recording:
    size, attached = path.stat().st_size, headers == path
    captures: list[Capture] = []
    with headers.open("rb") as file:
        first = file.read(_HEADER_BYTES)
        # GRC marks a USRP's pairs of shorts as real.
        stored = _DATATYPES.get(_field(first, "type")) if _field(first, "cplx") else None
        if stored is None and given.datatype is None:
            raise ValueError(
                "its header says that it is real-valued: if it holds pairs of I and Q, give "
                "--datatype, such as ci16_le"
            )
        datatype, channels, rate = settle_layout(
            name, given, stored, None, float(_field(first, "rx_rate"))
        )
        if given.channels is None:
            channels = max(int(_field(first, "size") or 0) // datatype.size, 1)
        header_at = data_at = 0
        freq = time = None
        clock = _SinkClock()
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
            if (tagged := clock.tagged_time(header)) is not None:
                time = tagged
            if stated >= datatype.size * channels:
                samples = whole_samples(name, stated, datatype.size * channels)
                centre = given.freq or (float(freq) if freq else None)
                captures.append(Capture(data_at, samples, centre, time))
                time = None
            else:
                warn_of_unread(name, stated, "of a segment that is shorter than one sample")
            data_at += max(stated, 0)
            header_at = data_at if attached else header_at
    if not captures:
        raise ValueError("it is empty")
    warn_of_unread(name, size - data_at, f"after segment {len(captures)}")
    settle(name, "--freq", given.freq, freq)
    captures = _all_dated(without_rounding(captures, rate), rate)
    return Recording(name, path, datatype, channels, rate, captures, [] if attached else [headers])
