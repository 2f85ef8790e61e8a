"""A recording as a GNU Radio source."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import pmt

from .._native import RunWatch, Start
from .feed import WORK_DONE, Feed, buffer_length
from .recording import Recording, log


class RecordingSource(Feed):
    """It puts `rx_*` tags at the start of every capture. A new run rewinds it."""

    def __init__(
        self,
        recording: Recording,
        channels: Sequence[int],
        limit: int | None = None,
        repeat: bool = False,
    ) -> None:
        super().__init__("recording_source", 0, channels, limit)
        self._recording, self._repeat = recording, repeat and not recording.live
        self._capture, self._into_capture = recording.captures[0], 0
        self._run = RunWatch()
        self._rewind()

    def _rewind(self) -> None:
        self._chunks = self._recording.chunks(buffer_length(self._recording.channels) // 2)
        self._unsent = np.empty((self._recording.channels, 0), np.complex64)

    def work(self, _inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        # After a live edit too the count starts at zero, and the blocks downstream need the time.
        afresh = self.nitems_written(0) == 0
        start = self._run.note_start(self.gateway) if afresh else None
        if start == Start.new_run and not self._recording.live:
            self.samples_sent = 0
            self._rewind()
        count = self._allowed(len(outputs[0]))
        if not count or not (self._unsent.size or self._read()):
            return WORK_DONE
        count = min(count, self._unsent.shape[1])
        if count and (afresh or self._into_capture == 0):
            self._tag()
        for output, channel in zip(outputs, self._channels, strict=True):
            output[:count] = self._unsent[channel, :count]
        self._unsent = self._unsent[:, count:]
        self._into_capture += count
        self.samples_sent += count
        return count

    def _read(self) -> bool:
        try:
            chunk = next(self._chunks, None)
            if chunk is None and self._repeat:
                self._rewind()
                chunk = next(self._chunks)
        # An exception that leaves work() hangs the flowgraph.
        except Exception as error:
            self.error = error
            log.error("%s", error)
            return False
        if chunk is not None:
            capture, self._unsent = chunk
            if capture:
                self._capture, self._into_capture = capture, 0
        return chunk is not None

    def _tag(self) -> None:
        capture, rate = self._capture, self._recording.rate
        tags = {"rx_rate": pmt.from_double(rate)}
        if capture.freq is not None:
            tags["rx_freq"] = pmt.from_double(capture.freq)
        if (time := self._recording.time_of(capture)) is not None and time < 2**62:
            seconds, fraction = divmod(time + self._into_capture / Fraction(rate), 1)
            tags["rx_time"] = pmt.make_tuple(
                pmt.from_uint64(seconds), pmt.from_double(float(fraction))
            )
        for port in range(len(self._channels)):
            for key, value in tags.items():
                self.add_item_tag(port, self.nitems_written(port), pmt.intern(key), value)
