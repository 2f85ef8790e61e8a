# SPDX-License-Identifier: GPL-3.0-or-later
"""Standard input and named pipes."""

import fcntl
import os
import select
import sys
from dataclasses import dataclass
from pathlib import Path

from ..plausible import PROBE_BYTES, check_plausible
from ..recording import Capture, Chunks, Overrides, Recording, Room, settle_layout, whole_samples
from .raw import DATATYPES_BY_ENDING


@dataclass
class Stream(Recording):
    live = True
    trusted: bool = False

    def _descriptor(self) -> int:
        if self.name == "-":
            return os.dup(0)
        # A plain open waits for a writer, and no interrupt could end that.
        descriptor = os.open(self.data_path, os.O_RDONLY | os.O_NONBLOCK)
        os.set_blocking(descriptor, True)
        return descriptor

    def chunks(self, length: int, room: Room | None = None) -> Chunks:
        """While nothing arrives it yields empty chunks, so that its reader can give up."""
        frame, total, held = self.datatype.size * self.channels, 0, b""
        with open(self._descriptor(), "rb", buffering=0) as file:
            ended = False
            while not ended:
                ready = bool(select.select([file], [], [], 0.2)[0])
                if ready:
                    held += (fresh := file.read(length * frame))
                    ended = not fresh
                if total == 0 and ready and not ended and len(held) < PROBE_BYTES:
                    continue
                try:
                    if total == 0 and not self.trusted:
                        check_plausible(held[:PROBE_BYTES], self.datatype)
                    if ended:
                        whole_samples(self.name, total + len(held), frame)
                except ValueError as error:
                    raise ValueError(f"{self.name}: {error}") from None
                usable = len(held) // frame * frame
                yield (
                    (self.captures[0] if usable and not total else None),
                    self.decode(held[:usable]),
                )
                total, held = total + usable, held[usable:]


def _check_standard_input() -> None:
    if sys.stdin is None or fcntl.fcntl(0, fcntl.F_GETFL) & os.O_ACCMODE == os.O_WRONLY:
        raise ValueError("standard input is closed: pipe the samples in")
    if os.isatty(0):
        raise ValueError("standard input is a terminal: pipe the samples in")


def open_stream(name: str, given: Overrides) -> Stream:
    if name == "-":
        _check_standard_input()
    path = Path("/dev/stdin" if name == "-" else name)
    datatype, channels, rate = settle_layout(
        name, given, DATATYPES_BY_ENDING.get(path.suffix.lower())
    )
    return Stream(
        name,
        path,
        datatype,
        channels,
        rate,
        [Capture(0, 0, given.freq)],
        trusted=given.trust_datatype,
    )
