"""SigMF recordings. The `sigmf` package refuses much that recorders really write."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..recording import Capture, Overrides, Recording, log, settle, settle_layout, whole_samples
from ..timestamp import parse_time

META, DATA = ".sigmf-meta", ".sigmf-data"
MAX_METADATA_BYTES = 64 << 20


def sibling(path: Path, ending: str) -> Path:
    """The other file of a pair, given either one or their stem. Follows the letter case given."""
    if path.suffix.lower() not in (META, DATA):
        return path.with_name(path.name + ending)
    if path.suffix.lower() == ending:
        return path
    return path.with_suffix(ending.upper() if path.suffix.isupper() else ending)


def open_sigmf(name: str, path: Path, given: Overrides) -> Recording:
    meta_path = sibling(path, META)
    with meta_path.open("rb") as file:
        metadata = parse_metadata(file.read(MAX_METADATA_BYTES + 1))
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


def parse_metadata(raw: bytes) -> dict[str, Any]:
    if len(raw) > MAX_METADATA_BYTES:
        raise ValueError(f"its metadata is larger than the limit of {MAX_METADATA_BYTES >> 20} MB")
    try:
        try:
            metadata = json.loads(raw)
        except UnicodeDecodeError:
            metadata = json.loads(raw.decode("cp1252"))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"its metadata is not valid JSON: {error}") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise ValueError('its metadata has no "global" object')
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
    datatype, channels, rate = settle_layout(
        name,
        given,
        header.get("core:datatype"),
        _count(header, "core:num_channels", None),
        _number(header, "core:sample_rate"),
    )
    frame = datatype.size * channels
    entries = metadata["captures"] or [{}]
    starts = [_count(entry, "core:sample_start") for entry in entries]
    if starts != sorted(starts):
        raise ValueError("its captures are not in order of core:sample_start")
    # Files of a split recording may count from core:offset.
    origin = min(_count(header, "core:offset"), starts[0])
    starts = [0, *(start - origin for start in starts[1:])]
    data_end = extent.stop - _count(header, "core:trailing_bytes")

    freqs = [_number(entry, "core:frequency") for entry in entries]
    settle(name, "--freq", given.freq, next((f for f in freqs if f != given.freq), None))
    captures: list[Capture] = []
    position = extent.start
    for index, entry in enumerate(entries):
        position += _count(entry, "core:header_bytes")
        room = data_end - position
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
    metadata = {**metadata, "annotations": list(_rebased(metadata["annotations"], origin))}
    return Recording(name, data_path, datatype, channels, rate, captures, sigmf=metadata)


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
                yield {**annotation, "core:sample_start": start - origin}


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
    return int(value)
