"""Ctrl-C, being killed and losing the terminal all end a run in the same tidy way."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator


def stop_signals() -> list[int]:
    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM, *([] if under_nohup else [signal.SIGHUP])]


@contextlib.contextmanager
def deferred_interrupt(react: Callable[[], None]) -> Iterator[threading.Event]:
    """Python must not unwind while block threads still call into it: let them drain first."""
    interrupted = threading.Event()

    def handle(*_: object) -> None:
        interrupted.set()
        react()

    before = {number: signal.signal(number, handle) for number in stop_signals()}
    try:
        yield interrupted
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
