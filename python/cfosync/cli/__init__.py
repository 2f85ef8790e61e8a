# SPDX-License-Identifier: GPL-3.0-or-later
"""The `cfosync` command. Only the command is public, not these modules."""

import gc
import importlib
import logging
import os
import sys
from collections.abc import Sequence
from types import ModuleType

from .._core.version import __version__
from ..io.atomic import discard_drafts
from . import doctor
from .arguments import Parser
from .ending import INTERRUPTED, fail, postscripts, tell
from .interrupt import handle_signals


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # An error also arrives as an exception, and is printed then.
        if record.levelno < logging.ERROR:
            tell(f"warning: {record.getMessage()}")


_MODULES = ("demo", "calibrate", "estimate", "reproduce", "train", "companion", "doctor")


def _modules_for(command: str | None) -> list[ModuleType]:
    """They are imported late: each takes time, and `doctor` must run even if the others cannot."""
    if command == "doctor":
        return [doctor]
    wanted = "estimate" if command == "correct" else command
    try:
        from .. import ls_dft_cfo  # noqa: F401 (a broken package explains itself at first use)

        names = [wanted] if wanted in _MODULES else _MODULES
        return [importlib.import_module(f".{name}", __name__) for name in names]
    except MemoryError:
        raise
    except Exception as error:
        raise ImportError(str(error)) from error


def build_parser(command: str | None = None) -> Parser:
    """For that subcommand, or for all if it is none of them."""
    parser = Parser(prog="cfosync", description="Measure and remove carrier frequency offset.")
    parser.add_argument("--version", action="version", version=f"cfosync {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for module in _modules_for(command):
        module.register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    log = logging.getLogger("cfosync")
    log.handlers, log.propagate = [_Warnings()], False
    postscripts.clear()
    if argv is None:
        if sys.stdout is None:
            return fail("standard output is closed")
        _reserve_streams()
    try:
        handle_signals(own_process=argv is None)
        words = list(sys.argv[1:] if argv is None else argv)
        args = build_parser(words[0] if words else None).parse_args(words)
        if argv is None:
            gc.freeze()  # the modules stay: spare each collection, and the exit, a walk over them
        status = args.run(args)
        sys.stdout.flush()
        return status or 0
    except KeyboardInterrupt:
        return fail("interrupted", INTERRUPTED)
    except ValueError as error:
        return fail(str(error))
    except MemoryError:
        return fail("out of memory")
    except ImportError as error:
        return fail(f"{error}: run cfosync doctor")
    except OSError as error:
        if error.filename:
            return fail(f"{error.filename}: {error.strerror}")
        return fail(f"cannot write the output: {error.strerror}" if error.errno else str(error))
    except Exception:
        for note in filter(None, (postscript() for postscript in postscripts)):
            tell(note)
        raise
    finally:
        discard_drafts()  # an interrupt may come while one is being opened
        _flush_or_drop_output()


def _reserve_streams() -> None:
    """GNU Radio and UHD log to standard output. Send that to stderr, and keep ours for results."""
    # The next file to be opened would take the place of a closed stream.
    for number, stream in (0, sys.stdin), (2, sys.stderr):
        if stream is None:
            os.dup2(os.open(os.devnull, os.O_RDWR), number)
    sys.stderr = sys.stderr or os.fdopen(2, "w", errors="backslashreplace")
    results = os.fdopen(os.dup(1), "w", errors="backslashreplace")
    sys.stdout = sys.__stdout__ = results  # type: ignore[misc]
    os.dup2(2, 1)


def _flush_or_drop_output() -> None:
    """Otherwise Python tries the write again at exit, and complains again."""
    for stream in sys.stdout, sys.stderr:
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
