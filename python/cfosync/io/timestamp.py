"""ISO 8601 times, kept exact: a float is a quarter of a microsecond coarse."""

import re
from datetime import datetime, timedelta, timezone
from fractions import Fraction

_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_TIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(\.\d{1,30})?(Z|[+-]\d\d:\d\d)?", re.ASCII)


def parse_time(text: object) -> Fraction | None:
    """Seconds since 1970, or None. With no zone the time is UTC."""
    match = _TIME.fullmatch(text.strip().upper()) if isinstance(text, str) else None
    if not match:
        return None
    try:
        moment = datetime.fromisoformat(match[1] + (match[3] or "Z").replace("Z", "+00:00"))
    except ValueError:
        return None
    seconds = int((moment - _EPOCH).total_seconds()) + Fraction(match[2] or 0)
    return seconds if 0 <= seconds < 2**37 else None


def format_time(seconds: Fraction) -> str:
    whole, nanoseconds = divmod(round(seconds * 10**9), 10**9)
    return f"{_EPOCH + timedelta(seconds=whole):%Y-%m-%dT%H:%M:%S}.{nanoseconds:09d}Z"
