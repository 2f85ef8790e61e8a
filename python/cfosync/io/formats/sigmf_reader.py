# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings. The `sigmf` package refuses much that recorders really write."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from ..gaps import without_rounding
from ..recording import (
    Capture,
    Overrides,
    Recording,
    TrackPairs,
    log,
    settle,
    settle_layout,
    whole_samples,
)
from ..timestamp import last_digit, parse_time

META, DATA = ".sigmf-meta", ".sigmf-data"
MAX_METADATA_BYTES = 64 << 20
_RATE_KEYS = ("sdrangel:sample_rate", "core:sample_rate")  # that a capture may have
_KNOWN_EXTENSIONS = ("cfosync", "sdrangel")
_ANNOTATION_EDGES = ("core:freq_lower_edge", "core:freq_upper_edge")


def sibling(path: Path, ending: str) -> Path:
    """The other file of a pair, given either one or their stem. Follows the letter case given."""
    if path.suffix.lower() not in (META, DATA):
        return path.with_name(path.name + ending)
    if path.suffix.lower() == ending:
        return path
    return path.with_suffix(ending.upper() if path.suffix.isupper() else ending)


def metadata_naming(dataset: Path) -> Path | None:
    """The metadata beside a file of any ending, if its core:dataset is that file."""
    for candidate in sibling(dataset, META), dataset.with_suffix(META):
        with contextlib.suppress(ValueError, OSError):
            if (
                candidate.is_file()
                and _load(candidate)["global"].get("core:dataset") == dataset.name
            ):
                return candidate
    return None


def _load(meta_path: Path) -> dict[str, Any]:
    with meta_path.open("rb") as file:
        return parse_metadata(file.read(MAX_METADATA_BYTES + 1))


def open_sigmf(name: str, path: Path, given: Overrides) -> Recording:
    metadata = _load(meta_path := sibling(path, META))
    dataset = metadata["global"].get("core:dataset")
    if dataset is None:
        data_path = sibling(meta_path, DATA)
    elif isinstance(dataset, str) and dataset.strip(".") and not set(dataset) & set("/\\\0"):
        data_path = meta_path.with_name(dataset)
    else:
        raise ValueError(f"core:dataset must name a file in the same folder, not {dataset!r:.60}")
    if not data_path.is_file():
        raise ValueError(f"its samples are missing: there is no file {data_path}")
    recording = describe(name, metadata, data_path, range(data_path.stat().st_size), given)
    recording.other_paths.append(meta_path)
    return recording


def parse_json(raw: bytes, main_section: str) -> dict[str, Any]:
    if len(raw) > MAX_METADATA_BYTES:
        raise ValueError(f"its metadata is larger than the limit of {MAX_METADATA_BYTES >> 20} MB")
    try:
        try:
            metadata = json.loads(raw)
        except UnicodeDecodeError:
            metadata = json.loads(raw.decode("cp1252"))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"its metadata is not valid JSON: {error}") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get(main_section), dict):
        raise ValueError(f'its metadata has no "{main_section}" object')
    return metadata


def parse_metadata(raw: bytes) -> dict[str, Any]:
    metadata = parse_json(raw, "global")
    for section in ("captures", "annotations"):
        entries = metadata[section] = metadata.get(section) or []
        if not isinstance(entries, list) or not all(isinstance(e, dict) for e in entries):
            raise ValueError(f'"{section}" in its metadata must be a list of objects')
    return metadata


def describe(
    name: str, metadata: dict[str, Any], data_path: Path, extent: range, given: Overrides
) -> Recording:
    """The recording whose dataset is the bytes `extent` of `data_path`."""
    header = metadata["global"]
    _warn_of_extensions(name, header.get("core:extensions"))
    stored, count = header.get("core:datatype"), _count(header, "core:num_channels", None)
    if paired := _is_iq_as_real(stored, count, given):
        stored, count = f"c{stored[1:]}", count // 2
    datatype, channels, rate = settle_layout(name, given, stored, count, _rate(metadata, given))
    frame = datatype.size * channels
    extent = range(extent.start, extent.stop - _count(header, "core:trailing_bytes"))
    origin = _origin(metadata, (extent.stop - extent.start) // frame)
    entries = metadata["captures"] or [{}]
    captures = _captures(name, entries, origin, extent, frame, given)
    # Some writers drop a time's trailing zeros, so the longest tells the resolution.
    step = min(last_digit(entry.get("core:datetime")) for entry in entries)
    captures = _with_lead_in_dated(without_rounding(captures, rate, step), rate)
    metadata = {**metadata, "annotations": list(_rebased(metadata["annotations"], origin))}
    if paired:
        return TrackPairs(
            name, data_path, replace(datatype, zero=0), channels, rate, captures, sigmf=metadata
        )
    return Recording(name, data_path, datatype, channels, rate, captures, sigmf=metadata)


def _warn_of_extensions(name: str, extensions: object) -> None:
    for extension in extensions if isinstance(extensions, list) else []:
        match extension:
            case {"name": needed, "optional": False} if needed not in _KNOWN_EXTENSIONS:
                log.warning(
                    "%s requires the unknown extension %.40r: its samples may be misread",
                    name,
                    needed,
                )


def _is_iq_as_real(stored: object, count: int | None, given: Overrides) -> bool:
    """SigMF's converter stores an IQ WAV so, and stereo audio too: only the user can tell."""
    if not (isinstance(stored, str) and stored.startswith("r") and count and count % 2 == 0):
        return False
    if given.datatype is None:
        raise ValueError(
            f"its {count} channels are real-valued: if they are I and Q, give "
            f"--datatype c{stored[1:]:.20}"
        )
    return True


def _rate(metadata: dict[str, Any], given: Overrides) -> float | None:
    common = _number(metadata["global"], "core:sample_rate")
    stated = (
        next(filter(None, (_number(entry, key) for key in _RATE_KEYS)), common)
        for entry in metadata["captures"]
    )
    rates = list(dict.fromkeys(rate for rate in stated if rate is not None))
    if len(rates) > 1 and given.rate is None:
        raise ValueError(
            f"its sample rate changes from {rates[0]:.12g} to {rates[1]:.12g}: split it first"
        )
    return next((rate for rate in rates if rate != given.rate), common)


def _origin(metadata: dict[str, Any], samples: int) -> int:
    """The index of the dataset's first sample. Not every writer counts from core:offset."""
    offset = _count(metadata["global"], "core:offset")
    first = _count((metadata["captures"] or [{}])[0], "core:sample_start", None)
    if first is None:
        starts = (entry["core:sample_start"] for entry in _rebased(metadata["annotations"], 0))
        return offset if all(start >= offset for start in starts) else 0
    return offset if offset <= first < offset + samples else first


def _captures(
    name: str,
    entries: list[dict[str, Any]],
    origin: int,
    extent: range,
    frame: int,
    given: Overrides,
) -> list[Capture]:
    starts = [_count(entry, "core:sample_start", origin) - origin for entry in entries]
    if starts != sorted(starts):
        raise ValueError("its captures are not in order of core:sample_start")
    freqs = [_number(entry, "core:frequency") for entry in entries]
    settle(name, "--freq", given.freq, next((f for f in freqs if f != given.freq), None))
    captures: list[Capture] = []
    position = extent.start + starts[0] * frame
    if starts[0]:
        lead_freq = freqs[0] if given.freq is None else given.freq
        captures.append(Capture(extent.start, starts[0], lead_freq))
    for index, entry in enumerate(entries):
        position += _count(entry, "core:header_bytes")
        room = extent.stop - position
        if room < frame and captures:
            log.warning("%s ends before its capture %d", name, index)
            break
        stated = starts[index + 1] - starts[index] if index + 1 < len(starts) else None
        if stated is None or stated * frame > room:
            stated = whole_samples(name, room, frame)
        time = parse_time(entry.get("core:datetime"))
        if time is None and entry.get("core:datetime") is not None:
            log.warning("%s: ignoring the core:datetime of capture %d: not ISO 8601", name, index)
        freq = freqs[index] if given.freq is None else given.freq
        if stated:
            captures.append(Capture(position, stated, freq, time, _index(entry), entry))
        position += stated * frame
    return captures


def _with_lead_in_dated(captures: list[Capture], rate: float) -> list[Capture]:
    """Samples before the first entry have none of their own, and run on into it."""
    match captures:
        case [lead_in, Capture(time=Fraction() as time), *_] if not lead_in.sigmf:
            if (start := time - lead_in.samples / Fraction(rate)) >= 0:
                return [replace(lead_in, time=start), *captures[1:]]
    return captures


def _index(entry: dict[str, Any]) -> int | None:
    """Kept whole: samples since 1970 do not fit a float."""
    index = entry.get("core:global_index")
    return index if type(index) is int and 0 <= index < 2**63 else None


def _rebased(annotations: list[dict[str, Any]], origin: int) -> Iterator[dict[str, Any]]:
    """Those that have a place, counted from the dataset's first sample."""
    for annotation in annotations:
        with contextlib.suppress(ValueError):
            start = _count(annotation, "core:sample_start", None)
            if start is not None and start >= origin:
                yield {**_unquoted(annotation), "core:sample_start": start - origin}


def _unquoted(annotation: dict[str, Any]) -> dict[str, Any]:
    numbers = {}
    for key in "core:sample_count", *_ANNOTATION_EDGES:
        if isinstance(annotation.get(key), str):
            with contextlib.suppress(ValueError):
                numbers[key] = (_number if key in _ANNOTATION_EDGES else _count)(annotation, key)
    return annotation | numbers


def _number(section: dict[str, Any], key: str) -> float | None:
    value = section.get(key)
    if value is None:
        return None
    try:
        if not isinstance(value, bool) and abs(float(value)) < 1e18:
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{key} must be a finite number, not {value!r:.40}")


def _count(section: dict[str, Any], key: str, default: int | None = 0) -> Any:
    value = _number(section, key)
    if value is None:
        return default
    if value < 0 or not value.is_integer():
        raise ValueError(f"{key} must be a whole number, 0 or more, not {value:g}")
    # A float would round a count of samples since 1970.
    return section[key] if type(section[key]) is int else int(value)
