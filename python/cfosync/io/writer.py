"""Corrected samples as raw complex floats, or as SigMF with each estimate an annotation."""

import contextlib
import json
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, TextIO

import numpy as np

from .atomic import atomic_write, naming_errors
from .formats.raw import DATATYPES_BY_ENDING
from .formats.sigmf_reader import DATA, META, sibling
from .formats.sigmf_writer import DATATYPE, as_annotation, write_metadata
from .recording import Recording

_OTHER_FORMAT = re.compile(r"\.(wav|npy|sigmf|mat|gz|xz|zip|bz2|zst|(c[fisu]|[fs]c)\d+(_[bl]e)?)")


def output_paths(path: Path) -> list[Path]:
    """The data file, then the metadata file if the name asks for SigMF."""
    if str(path) == "-":
        raise ValueError("standard output is for the records: name a file or a pipe as OUTPUT")
    ending = path.suffix.lower()
    if ending in (META, DATA):
        return [sibling(path, DATA), sibling(path, META)]
    if _OTHER_FORMAT.fullmatch(ending) and DATATYPES_BY_ENDING.get(ending, ending[1:]) != DATATYPE:
        raise ValueError(f"cannot write {ending}: name the output .sigmf-meta, or .cf32 for raw")
    return [path]


class Writer:
    def __init__(self, path: Path, data: BinaryIO, annotations: TextIO | None) -> None:
        self._path, self._data, self._annotations = path, data, annotations
        self.samples = 0

    def add_samples(self, channels: Sequence[np.ndarray]) -> None:
        with naming_errors(self._path):
            self._data.write(np.stack(channels, axis=1).astype("<c8", copy=False).data)
        self.samples += len(channels[0])

    def add_record(self, record: dict[str, Any]) -> None:
        if self._annotations:
            with naming_errors(self._path):
                self._annotations.write(json.dumps(as_annotation(record)) + "\n")


@contextlib.contextmanager
def open_writer(path: Path, source: Recording, channels: int) -> Iterator[Writer]:
    data_path, *meta_path = output_paths(path)
    with contextlib.ExitStack() as stack:
        meta = stack.enter_context(atomic_write(meta_path[0])) if meta_path else None
        data = stack.enter_context(atomic_write(data_path))
        # Annotations wait on disk, so that memory does not grow with the recording.
        spool = stack.enter_context(tempfile.TemporaryFile("w+", dir=path.parent)) if meta else None
        yield (writer := Writer(data_path, data, spool))
        # Flush both before either takes its name.
        with naming_errors(path):
            data.flush()
            if meta and spool:
                spool.seek(0)
                write_metadata(meta, source, channels, writer.samples, map(json.loads, spool))
                meta.flush()
