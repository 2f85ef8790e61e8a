# SPDX-License-Identifier: GPL-3.0-or-later
"""Outputs that name an open file, as `-`, `/dev/stdout` and `/dev/fd/3` do."""

import os
import sys
from pathlib import Path

STANDARD_OUTPUT = 1
_MOST_LINKS = 40  # as many as Linux follows


def descriptor_named(path: Path) -> int | None:
    """Its number as the user's shell knows it."""
    if str(path) == "-":
        return STANDARD_OUTPUT
    folders = {os.path.realpath(folder) for folder in ("/dev/fd", "/proc/self/fd")}
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) in folders:
            return int(path.name) if os.path.lexists(path) else None
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def descriptor_behind(path: Path) -> int | None:
    """The one to write to: the command moves standard output away from the libraries' logs."""
    number = descriptor_named(path)
    return sys.__stdout__.fileno() if number == STANDARD_OUTPUT and sys.__stdout__ else number
