# SPDX-License-Identifier: GPL-3.0-or-later
"""A progress bar on stderr, for terminals only, that appears once a job has proved slow."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from .arguments import printable

_PATIENCE_SECONDS = 0.3


@contextlib.contextmanager
def progress_bar(title: str, total: float | None) -> Iterator[Callable[..., None]]:
    """Yields `show(done, status="")`."""
    started = time.monotonic()
    bar: Any = None

    def show(done: float, status: str = "") -> None:
        nonlocal bar
        if bar is None:
            if not sys.stderr.isatty() or time.monotonic() - started < _PATIENCE_SECONDS:
                return
            with contextlib.suppress(OSError):  # the terminal may close at any time
                bar = _start_bar(title, total)
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done, status=status)

    try:
        yield show
    finally:
        if bar is not None:
            with contextlib.suppress(OSError):
                bar.stop()


def _start_bar(title: str, total: float | None) -> Any:
    from rich import console, progress

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=20),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[status]}", markup=False),
        console=console.Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    )
    bar.add_task(printable(title)[-30:], total=total, status="")
    bar.start()
    return bar
