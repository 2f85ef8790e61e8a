# SPDX-License-Identifier: GPL-3.0-or-later
"""Output files that appear whole or not at all."""

import contextlib
import os
import secrets
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from .descriptors import descriptor_behind

_drafts: set[Path] = set()


def refuse_overwrite(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise if an output is one of the inputs, under any name, or is named twice."""
    targets = list(outputs)
    if len({os.path.realpath(target) for target in targets}) < len(targets):
        raise ValueError("two outputs have the same name")
    for source in inputs:
        for target in targets:
            if source.exists() and _would_overwrite(target, source):
                raise ValueError(f"{target} is an input: choose another name for the output")


def _would_overwrite(target: Path, source: Path) -> bool:
    if (descriptor := descriptor_behind(target)) is None:
        return target.exists() and target.samefile(source)
    status = os.fstat(descriptor)
    # A socket's two directions are separate.
    return os.path.samestat(status, source.stat()) and not stat.S_ISSOCK(status.st_mode)


def is_replaceable(path: Path) -> bool:
    """A pipe, a device or a file that the shell has opened is written to instead."""
    return descriptor_behind(path) is None and (path.is_file() or not path.exists())


class Draft(contextlib.AbstractContextManager["Draft"]):
    """A hidden file, deleted at the end unless `publish` has given it the name `path`."""

    file: BinaryIO

    def __init__(self, path: Path, buffering: int = -1) -> None:
        self._path, self._target = path, Path(os.path.realpath(path))
        self._hidden: Path | None = None
        with self._naming_errors():
            if (descriptor := descriptor_behind(path)) is not None:
                self.file = os.fdopen(os.dup(descriptor), "wb", buffering)
            elif not is_replaceable(path):
                self.file = path.open("wb", buffering)  # a folder fails here
            else:
                name = f".{self._target.name[:64]}.{secrets.token_hex(4)}.part"
                _drafts.add(hidden := self._target.with_name(name))
                self._hidden, self.file = hidden, hidden.open("xb", buffering)
                self._inherit_access()

    def _inherit_access(self) -> None:
        # There may be no file to replace, and not every file system or user can set these.
        with contextlib.suppress(OSError):
            old = self._target.stat()
            os.fchmod(self.file.fileno(), old.st_mode & 0o777)
            os.fchown(self.file.fileno(), -1, old.st_gid)
            os.fchown(self.file.fileno(), old.st_uid, -1)

    def publish(self) -> None:
        with self._naming_errors():
            if not self.file.closed:
                self.file.flush()
            if self._hidden:
                self._hidden.replace(self._target)
                _drafts.discard(self._hidden)
                self._hidden = None

    def close(self) -> None:
        with self._naming_errors():
            self.file.close()

    def __exit__(self, *_: object) -> None:
        if self._hidden:
            _discard(self._hidden)
        with contextlib.suppress(OSError):
            self.file.close()

    @contextlib.contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            error.filename = str(self._path)
            raise


def _discard(hidden: Path) -> None:
    with contextlib.suppress(OSError):
        hidden.unlink()
    _drafts.discard(hidden)


def discard_drafts() -> None:
    """For a process that must end without unwinding."""
    for hidden in list(_drafts):
        _discard(hidden)


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the name `path` only if the block ends without an error."""
    with Draft(path) as draft:
        yield draft.file
        draft.close()
        draft.publish()


@contextlib.contextmanager
def naming_errors(path: Path) -> Iterator[None]:
    """A failed write does not say which file it was."""
    try:
        yield
    except OSError as error:
        error.filename = error.filename or str(path)
        raise
