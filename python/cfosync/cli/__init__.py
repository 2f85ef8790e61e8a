"""The `cfosync` command. Only the command is public, not these modules."""

import logging
import os
import signal
import sys
from collections.abc import Sequence

from .._core.version import __version__
from . import companion, demo, doctor, estimate, reproduce, train
from .arguments import Parser, printable
from .interrupt import stop_signals

_COMMANDS = (demo, estimate, reproduce, train, companion, doctor)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # An error also arrives as an exception, and is printed then.
        if record.levelno < logging.ERROR:
            print(f"cfosync: warning: {printable(record.getMessage())}", file=sys.stderr)


def build_parser() -> Parser:
    parser = Parser(prog="cfosync", description="Measure and remove carrier frequency offset.")
    parser.add_argument("--version", action="version", version=f"cfosync {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for command in _COMMANDS:
        command.register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    log = logging.getLogger("cfosync")
    log.handlers, log.propagate = [_Warnings()], False
    if argv is None:
        if sys.stdout is None:
            return _fail("standard output is closed")
        _reserve_stdout()
    for number in stop_signals():
        signal.signal(number, signal.default_int_handler)
    try:
        args = build_parser().parse_args(argv)
        status = args.run(args)
        sys.stdout.flush()
        return status or 0
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except ValueError as error:
        return _fail(str(error))
    except MemoryError:
        return _fail("out of memory")
    except OSError as error:
        _abandon_broken_stdout()
        if error.filename:
            return _fail(f"{error.filename}: {error.strerror}")
        return _fail(f"cannot write the output: {error.strerror}" if error.errno else str(error))


def _reserve_stdout() -> None:
    """GNU Radio and UHD log to standard output. Send that to stderr, and keep ours for results."""
    sys.stdout = os.fdopen(os.dup(1), "w", errors="backslashreplace")
    os.dup2(2, 1)


def _fail(cause: str, status: int = 2) -> int:
    print(f"cfosync: error: {printable(cause)}", file=sys.stderr)
    return status


def _abandon_broken_stdout() -> None:
    """Otherwise Python tries the write again at exit, and complains again."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
