# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF collections: the recordings of one are the antennas of an array."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..recording import (
    MAX_CHANNELS,
    Chunks,
    Overrides,
    Recording,
    Room,
    log,
    warn_of_unread,
)
from .sigmf_reader import MAX_METADATA_BYTES, META, open_sigmf, parse_json, sibling

COLLECTION = ".sigmf-collection"


@dataclass
class _Collection(Recording):
    members: list[Recording] = field(default_factory=list)

    def chunks(self, length: int, room: Room | None = None) -> Chunks:
        for chunks in zip(*(member.chunks(length) for member in self.members), strict=True):
            yield chunks[0][0], np.vstack([samples for _, samples in chunks])

    def probe(self) -> None:
        for member in self.members:
            member.probe()


def open_collection(name: str, path: Path, given: Overrides) -> Recording:
    members = [_open_member(meta, replace(given, channels=None)) for meta in _member_paths(path)]
    first, channels = members[0], sum(member.channels for member in members)
    if channels > MAX_CHANNELS:
        raise ValueError(f"it holds {channels} channels, more than the limit of {MAX_CHANNELS}")
    if given.channels not in (None, channels):
        raise ValueError(f"it holds {channels} channel(s), whatever the flags say")
    for member in members[1:]:
        _check_alike(first, member)
    _cut_to_shortest(members)
    paths = [path, *(part for member in members for part in member.paths)]
    return _Collection(
        name,
        first.data_path,
        first.datatype,
        channels,
        first.rate,
        first.captures,
        paths,
        first.sigmf,
        members=members,
    )


def _member_paths(path: Path) -> Iterator[Path]:
    with path.open("rb") as file:
        header = parse_json(file.read(MAX_METADATA_BYTES + 1), "collection")["collection"]
    streams = header.get("core:streams")
    if not isinstance(streams, list) or not 1 <= len(streams) <= MAX_CHANNELS:
        raise ValueError(f"core:streams must list from 1 to {MAX_CHANNELS} recordings")
    for stream in streams:
        match stream:
            case {"name": str(stem)} | [str(stem), *_] if _stays_in_folder(Path(stem)):
                yield sibling(path.parent / stem, META)
            case _:
                raise ValueError(
                    f"core:streams must name recordings in its folder, not {stream!r:.60}"
                )


def _stays_in_folder(path: Path) -> bool:
    return bool(path.name) and not path.is_absolute() and ".." not in path.parts


def _open_member(meta_path: Path, given: Overrides) -> Recording:
    if not meta_path.is_file():
        raise ValueError(f"one of its recordings is missing: there is no file {meta_path}")
    try:
        return open_sigmf(str(meta_path), meta_path, given)
    except ValueError as error:
        raise ValueError(f"{meta_path.name}: {error}") from None


def _traits(member: Recording) -> dict[str, object]:
    return {
        "sample rate": member.rate,
        "captures": [capture.samples for capture in member.captures[:-1]],
        "frequency": [capture.freq for capture in member.captures],
    }


def _check_alike(first: Recording, other: Recording) -> None:
    ours, theirs = _traits(first), _traits(other)
    if trait := next((trait for trait in ours if ours[trait] != theirs[trait]), None):
        raise ValueError(
            f"{first.name} and {other.name} differ in {trait}, so they are not antennas of one "
            "array: name one of them"
        )
    apart = max(
        abs(a.time - b.time) if a.time is not None and b.time is not None else 0
        for a, b in zip(first.captures, other.captures, strict=True)
    )
    if round(apart * first.rate):
        log.warning(
            "%s is %.3g s apart from %s: reading them in step", other.name, apart, first.name
        )


def _cut_to_shortest(members: list[Recording]) -> None:
    shortest = min(member.captures[-1].samples for member in members)
    for member in members:
        last, frame = member.captures[-1], member.datatype.size * member.channels
        warn_of_unread(member.name, (last.samples - shortest) * frame, "that other antennas lack")
        member.captures[-1] = replace(last, samples=shortest)
