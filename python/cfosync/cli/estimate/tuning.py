# SPDX-License-Identifier: GPL-3.0-or-later
"""`--signal-rate` and `--signal-freq`: the blocks see the signal at its own rate, at 0 Hz."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ... import channel_tuner
from ..._native import resampled_record
from ...io.recording import Recording

_RECORD = pmt.intern("cfo_estimate")


@dataclass(frozen=True)
class Tuning:
    source_rate: float
    rate: float
    freq: float = 0  # from the source's centre

    @classmethod
    def of(cls, source: Recording, rate: float | None, freq: float | None) -> "Tuning":
        if abs(freq or 0) > source.rate / 2:
            raise ValueError(
                f"{source.name}: --signal-freq {freq:g} is outside its band. It counts from the "
                f"centre, and must be within {source.rate / 2:g} Hz"
            )
        tuning = cls(source.rate, rate or source.rate, freq or 0)
        try:
            tuning.blocks()
        except ValueError as error:
            text = str(error).replace("signal_rate", "--signal-rate")
            raise ValueError(f"{source.name}: {text}") from None
        return tuning

    def __bool__(self) -> bool:
        return self.rate != self.source_rate or self.freq != 0

    @property
    def step(self) -> float:
        """The source's samples in one of the signal's."""
        return self.source_rate / self.rate

    def blocks(self) -> list[Any]:
        return [channel_tuner(self.source_rate, self.rate, self.freq)] if self else []


class RecordRelay(gr.basic_block):
    """Passes the source's channels on, with the records of the tuned stream on its last input."""

    def __init__(self, channels: int, step: float) -> None:
        super().__init__("record_relay", [np.complex64] * (channels + 1), [np.complex64] * channels)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._tuned, self._step = channels, step
        self._seen = 0  # tuned samples whose records are in the queue
        self._records: deque[tuple[int, Any]] = deque()

    def forecast(self, _space: int, inputs: int) -> list[int]:
        return [1] * inputs

    def general_work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        first, tuned_first = self.nitems_read(0), self.nitems_read(self._tuned)
        seen, self._seen = self._seen, tuned_first + len(inputs[-1])
        for tag in self.get_tags_in_range(self._tuned, seen, self._seen, _RECORD):
            record = resampled_record(tag.value, self._step)
            self._records.append((math.ceil(tag.offset * self._step), record))

        settled = max(math.ceil(self._seen * self._step) - first, 1)
        count = min(settled, len(outputs[0]), *map(len, inputs[:-1]))
        for port, output in enumerate(outputs):
            output[:count] = inputs[port][:count]
            for tag in self.get_tags_in_window(port, 0, count):
                self.add_item_tag(port, tag)
            self.consume(port, count)
        while self._records and self._records[0][0] < first + count:
            offset, record = self._records.popleft()
            for port in range(len(outputs)):
                self.add_item_tag(port, max(offset, first), _RECORD, record)
        # The tuned sample that covers the next one stays, or the block could end before it.
        spent = min(math.floor((first + count) / self._step), self._seen)
        self.consume(self._tuned, spent - tuned_first)
        return count
