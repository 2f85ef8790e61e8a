"""Records on standard output, as they come: a table, JSON Lines or CSV."""

import json
import math
import sys
from collections.abc import Sequence

from ..._core.records import Record
from ..._native import csv_columns, csv_line, csv_text, json_line
from ...io.recording import Recording
from ..arguments import printable

_DECIMALS = {"length": 0, "power_db": 1}


def decimals_for(error: float) -> int:
    """Enough decimals to show two digits of `error`."""
    return min(max(1 - math.floor(math.log10(error)), 0), 9) if error > 0 else 3


class Rows:
    def __init__(self, extra_keys: Sequence[str], several_sources: bool) -> None:
        self._extra_keys = extra_keys
        self._several_sources = several_sources
        self._has_header = False

    def begin(self, source: Recording) -> None:
        self._source = source

    def add(self, record: Record) -> None:
        raise NotImplementedError

    def end(self, summary: Sequence[str]) -> None:
        print(*summary, sep="\n", file=sys.stderr)


class JsonRows(Rows):
    def add(self, record: Record) -> None:
        fields = json_line(record.message).removeprefix("{")
        sys.stdout.write(f'{{"source": {json.dumps(self._source.name)}, {fields}')


class CsvRows(Rows):
    def begin(self, source: Recording) -> None:
        super().begin(source)
        self._columns, self._name = csv_columns(self._extra_keys), csv_text(printable(source.name))
        if not self._has_header:
            print("source", *self._columns, sep=",")
            self._has_header = True

    def add(self, record: Record) -> None:
        sys.stdout.write(f"{self._name},{csv_line(record.message, self._columns)}")


class TableRows(Rows):
    def begin(self, source: Recording) -> None:
        super().begin(source)
        self._has_header = False

    def add(self, record: Record) -> None:
        if not self._has_header:
            self._decimals = decimals_for(record["cfo_std"] * self._source.rate)
        cells = self._cells(record)
        if not self._has_header:
            self._write(list(cells), "source")
            self._has_header = True
        self._write(list(cells.values()), printable(self._source.name))

    def end(self, summary: Sequence[str]) -> None:
        print("\n" * self._has_header + "\n".join(summary) + "\n" * self._several_sources)

    def _cells(self, record: Record) -> dict[str, str]:
        rate = self._source.rate
        cells = {"offset": str(record["offset"]), "time_s": f"{record['offset'] / rate:.6f}"}
        if "user" in record:
            cells["user"] = str(record["user"])
        cells["cfo_hz"] = f"{record['cfo_hz']:+.{self._decimals}f}"
        cells["std_hz"] = f"{record['cfo_std'] * rate:.{self._decimals}f}"
        if self._source.freq:
            cells["ppm"] = f"{record['ppm']:+.3f}" if "ppm" in record else "-"
        cells["snr_db"] = f"{record['snr_db']:.1f}"
        for key in self._extra_keys:
            cells[key] = f"{record[key]:.{_DECIMALS.get(key, 3)}f}" if key in record else "-"
        return cells

    def _write(self, cells: Sequence[str], source: str) -> None:
        print(*(f"{cell:>10}" for cell in cells), *[f" {source}"] * self._several_sources)
