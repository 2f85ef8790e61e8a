# SPDX-License-Identifier: GPL-3.0-or-later
"""The last line of a run that fails, and the way out for one that cannot unwind."""

import contextlib
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable
from typing import NoReturn

from ..io.atomic import discard_drafts
from .arguments import printable

BAD_INPUT, INTERRUPTED = 2, 130
_LAST_WORDS_SECONDS = 1.0  # standard error may be stalled too
_SHOW_CURSOR = "\x1b[?25h"  # the progress bar hides it

# Each tells what a failed run leaves behind, or gives "".
postscripts: list[Callable[[], str]] = []


def tell(text: str) -> None:
    """A lost terminal is no reason to stop."""
    with contextlib.suppress(OSError):
        print(f"cfosync: {printable(text)}", file=sys.stderr, flush=True)


def _last_line(cause: str) -> str:
    return "; ".join(filter(None, [f"error: {cause}", *(note() for note in postscripts)]))


def fail(cause: str, status: int = BAD_INPUT) -> int:
    tell(_last_line(cause))
    return status


def abandon(cause: str, status: int) -> NoReturn:
    """End the process now, from any thread, whatever the others wait for."""
    try:
        discard_drafts()
        for worker in multiprocessing.active_children():
            worker.kill()
        # Not through sys.stderr, whose lock a stalled thread may hold.
        line = f"\n{_SHOW_CURSOR}" * os.isatty(2) + f"cfosync: {printable(_last_line(cause))}\n"
        speaker = threading.Thread(target=os.write, args=(2, line.encode()), daemon=True)
        try:
            speaker.start()
        except RuntimeError:  # no room for a thread
            os.write(2, line.encode())
        speaker.join(_LAST_WORDS_SECONDS)
    finally:
        os._exit(status)
