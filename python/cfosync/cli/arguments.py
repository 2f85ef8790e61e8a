# SPDX-License-Identifier: GPL-3.0-or-later
"""argparse, with one-line errors and typed quantities."""

import argparse
import contextlib
import math
import re
from collections.abc import Callable, Container
from pathlib import Path
from typing import Any, NoReturn

from .quantity import parse_hertz

Subparsers = Any  # argparse does not export the type


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)
        # By itself argparse takes -17.5e3 and -5k for flags.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def hertz(text: str) -> float:
    try:
        return parse_hertz(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def positive_hertz(text: str) -> float:
    if (value := hertz(text)) <= 0:
        raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
    return value


def finite_number(text: str) -> float:
    with contextlib.suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value
    raise argparse.ArgumentTypeError(f"must be a finite number with no unit, not {text:.40}")


def positive_number(text: str) -> float:
    if (value := finite_number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
    return value


def at_least(least: int) -> Callable[[str], int]:
    """Whole numbers that also fit a C++ int."""

    def whole_number(text: str) -> int:
        if not re.fullmatch(r"\s*[+-]?\d{1,10}\s*", text) or not least <= int(text) < 2**31:
            raise argparse.ArgumentTypeError(
                f"must be a whole number from {least} to {2**31 - 1}, not {text:.40}"
            )
        return int(text)

    return whole_number


def carrier_bins(text: str) -> list[int]:
    """`-26..-1,1..26`: single bins, and runs that include both ends."""
    bins: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*([+-]?\d{1,5})(?:\s*\.\.\s*([+-]?\d{1,5}))?\s*", part, re.ASCII)
        if not match or int(match[2] or match[1]) < int(match[1]) or len(bins) > 1 << 16:
            raise ValueError(
                f"--carriers must be bins and runs like -26..-1,1..26, not {part!r:.40}"
            )
        bins += range(int(match[1]), int(match[2] or match[1]) + 1)
    return bins


def input_files(args: argparse.Namespace, but: Container[str]) -> list[Path]:
    """The files that the options name, without the outputs in `but`."""
    return [path for key, path in vars(args).items() if isinstance(path, Path) and key not in but]


def printable(text: str) -> str:
    """With line breaks and terminal escapes spelled out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
