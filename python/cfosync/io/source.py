"""A recording as a GNU Radio source."""

from collections.abc import Sequence

import numpy as np
import pmt
from gnuradio import gr

from .recording import Capture, Recording, log

# A call into a Python block costs about 0.1 ms, so each should move many samples.
_BUFFER_SAMPLES = 1 << 17
WORK_DONE = -1


def buffer_length(channels: int) -> int:
    return max(_BUFFER_SAMPLES // channels, 8192)


def enlarge_buffers(block: gr.basic_block, outputs: int) -> None:
    for port in range(outputs):
        block.set_min_output_buffer(port, buffer_length(outputs))


class RecordingSource(gr.sync_block):
    """One output for each of `channels`, with `rx_*` tags at the start of every capture."""

    overflows = None  # a recording has none

    def __init__(
        self,
        recording: Recording,
        channels: Sequence[int],
        limit: int | None = None,
        repeat: bool = False,
    ) -> None:
        super().__init__("recording_source", None, [np.complex64] * len(channels))
        enlarge_buffers(self, len(channels))
        self.error: Exception | None = None
        self.samples_sent = 0
        self._recording, self._channels, self._limit = recording, channels, limit
        self._repeat = repeat and not recording.live
        self._rewind()

    def connect_in(self, graph: gr.top_block) -> None:
        """It has no inputs."""

    def end(self) -> None:
        """End the stream, so that the blocks downstream drain."""
        self._limit = 0

    def _rewind(self) -> None:
        self._chunks = self._recording.chunks(buffer_length(self._recording.channels) // 2)
        self._unsent = np.empty((self._recording.channels, 0), np.complex64)

    def work(self, _inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        if self.samples_sent and self.nitems_written(0) == 0:  # the flowgraph runs again
            self.samples_sent = 0
            self._rewind()
        count = len(outputs[0])
        if self._limit is not None:
            count = min(count, self._limit - self.samples_sent)
        if count <= 0 or not (self._unsent.size or self._read()):
            return WORK_DONE
        count = min(count, self._unsent.shape[1])
        for output, channel in zip(outputs, self._channels, strict=True):
            output[:count] = self._unsent[channel, :count]
        self._unsent = self._unsent[:, count:]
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
                self._tag(capture)
        return chunk is not None

    def _tag(self, capture: Capture) -> None:
        tags = {"rx_rate": pmt.from_double(self._recording.rate)}
        if capture.freq is not None:
            tags["rx_freq"] = pmt.from_double(capture.freq)
        if capture.time is not None:
            seconds, fraction = divmod(capture.time, 1)
            tags["rx_time"] = pmt.make_tuple(
                pmt.from_uint64(seconds), pmt.from_double(float(fraction))
            )
        for port in range(len(self._channels)):
            for key, value in tags.items():
                self.add_item_tag(port, self.nitems_written(port), pmt.intern(key), value)
