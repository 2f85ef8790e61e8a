"""Statistics over any number of records, in bounded memory."""

from collections import defaultdict
from typing import Any

import numpy as np


class Track:
    """One user's records. Past the limit it keeps every second, then every fourth, and so on."""

    _LIMIT = 8192

    def __init__(self) -> None:
        self.count = 0
        self._step = 1
        self._keys: list[str] = []
        self._table = np.empty((0, 0))
        self._kept = 0

    def add(self, record: dict[str, Any]) -> None:
        if self.count == 0:
            numeric = [key for key, value in record.items() if not isinstance(value, str)]
            self._keys = list(dict.fromkeys([*numeric, "ppm"]))
            self._table = np.full((self._LIMIT, len(self._keys)), np.nan)
        if self._kept == self._LIMIT:
            self._kept //= 2
            self._step *= 2
            self._table[: self._kept] = self._table[::2].copy()
        if self.count % self._step == 0:
            self._table[self._kept] = [record.get(key, np.nan) for key in self._keys]
            self._kept += 1
        self.count += 1

    def __getitem__(self, key: str) -> np.ndarray:
        if key not in self._keys:
            return np.full(self._kept, np.nan)
        return self._table[: self._kept, self._keys.index(key)]

    def select(self, wanted: np.ndarray) -> "Track":
        """The kept records for which `wanted` is true."""
        chosen = Track()
        chosen._keys, chosen._table = self._keys, self._table[: self._kept][wanted]
        chosen.count = chosen._kept = len(chosen._table)
        return chosen

    def median(self, key: str) -> float | None:
        values = self[key][np.isfinite(self[key])]
        return float(np.median(values)) if len(values) else None


class Summary:
    def __init__(self) -> None:
        self.tracks: dict[int | None, Track] = defaultdict(Track)
        self.unapplied = 0

    def add(self, record: dict[str, Any]) -> None:
        self.tracks[record.get("user")].add(record)
        self.unapplied += not record["applied"]


def spread(values: np.ndarray) -> float:
    """The standard deviation by the median absolute deviation, which outliers do not sway."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))))
