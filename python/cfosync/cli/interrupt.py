# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C, being killed and losing the terminal all end a run in the same tidy way.

A second signal ends it at once. So does the first, if the output is not being read.
"""

import contextlib
import os
import select
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator

from .ending import INTERRUPTED, abandon

# A closing terminal and `timeout` each send their one signal twice, faster than any finger.
_ECHO_SECONDS = 0.1
_STALL_SECONDS = 2.0  # a reader that takes nothing for this long is not merely slow

_signalled = threading.Event()
_outlets: set[int] = set()


def _stop_signals() -> list[int]:
    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM, *([] if under_nohup else [signal.SIGHUP])]


def handle_signals(own_process: bool) -> None:
    for number in _stop_signals():
        signal.signal(number, _interrupt_once if own_process else signal.default_int_handler)
    if own_process:
        # Python's handlers wait for the main thread, which may be stuck. This pipe does not.
        arrivals, wakeup = os.pipe()
        os.set_blocking(wakeup, False)
        signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
        _outlets.update([sys.stdout.fileno(), sys.stderr.fileno()])
        try:
            threading.Thread(target=_watch, args=(arrivals, _stop_signals()), daemon=True).start()
        except RuntimeError as error:
            raise MemoryError from error


def _interrupt_once(*_: object) -> None:
    if not _signalled.is_set():
        _signalled.set()
        raise KeyboardInterrupt


def _watch(arrivals: int, stops: list[int]) -> None:
    while (first := os.read(arrivals, 1)[0]) not in stops:
        pass
    began = flowing = time.monotonic()
    while time.monotonic() - flowing < _STALL_SECONDS:
        if select.select([arrivals], [], [], _ECHO_SECONDS)[0]:
            number = os.read(arrivals, 1)[0]
            if number in stops and (number != first or time.monotonic() - began > _ECHO_SECONDS):
                break
        if all(map(_takes_more, list(_outlets))):
            flowing = time.monotonic()
    abandon("interrupted", INTERRUPTED)


def _takes_more(descriptor: int) -> bool:
    poll = select.poll()
    poll.register(descriptor, select.POLLOUT)
    return bool(poll.poll(0))


@contextlib.contextmanager
def watched_outlet(descriptor: int) -> Iterator[None]:
    """Another output whose reader may stall."""
    _outlets.add(descriptor)
    try:
        yield
    finally:
        _outlets.discard(descriptor)


@contextlib.contextmanager
def deferred_interrupt(react: Callable[[], None]) -> Iterator[threading.Event]:
    """Python must not unwind while block threads still call into it: let them drain first."""
    interrupted = threading.Event()

    def handle(*_: object) -> None:
        _signalled.set()
        interrupted.set()
        react()

    before = {number: signal.signal(number, handle) for number in _stop_signals()}
    try:
        yield interrupted
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
