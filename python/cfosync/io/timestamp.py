# SPDX-License-Identifier: GPL-3.0-or-later
"""ISO 8601 times, kept exact: a float is a quarter of a microsecond coarse."""

import re
from datetime import datetime, timedelta, timezone
from fractions import Fraction

_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_TIME = re.compile(
    r"(?P<whole>\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:[.,](?P<decimals>\d{1,30}))?"
    r" ?(?:Z|UTC|(?P<hours>[+-]\d\d)(?::?(?P<minutes>\d\d))?)?",
    re.ASCII,
)
LATEST_TIME = 2**37  # past the year 6000, and still a date that Python can print


def _match(text: object) -> re.Match[str] | None:
    return _TIME.fullmatch(text.strip().upper()) if isinstance(text, str) else None


def parse_time(text: object) -> Fraction | None:
    """Seconds since 1970, or None. With no zone the time is UTC."""
    if not (match := _match(text)):
        return None
    zone = f"{match['hours'] or '+00'}:{match['minutes'] or '00'}"
    try:
        moment = datetime.fromisoformat(match["whole"] + zone)
    except ValueError:
        return None
    seconds = int((moment - _EPOCH).total_seconds()) + Fraction(f"0.{match['decimals'] or 0}")
    return seconds if 0 <= seconds < LATEST_TIME else None


def last_digit(text: object) -> Fraction:
    """The seconds that the last digit of a time stands for."""
    match = _match(text)
    return Fraction(1, 10 ** len(match["decimals"] or "") if match else 1)


def format_time(seconds: Fraction) -> str:
    whole, nanoseconds = divmod(round(seconds * 10**9), 10**9)
    return f"{_EPOCH + timedelta(seconds=whole):%Y-%m-%dT%H:%M:%S}.{nanoseconds:09d}Z"
