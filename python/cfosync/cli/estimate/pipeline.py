"""The flowgraph behind `estimate` and `correct`: source, the module's blocks, collector."""

import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..._core.records import Record
from ...io.writer import Writer
from ..ending import BAD_INPUT, abandon
from ..interrupt import deferred_interrupt
from ..progress import progress_bar
from ..source import feed_of
from .signals import Signal
from .signals.base import Consumer
from .wiring import Wiring

_PORT = pmt.intern("estimates")
_POLL_SECONDS = 0.2
_PATIENT_POLLS = 15  # after an interrupt: time for any stream that still flows to drain


class _Collector(gr.sync_block):
    """Takes the records, and the stream that they describe.

    The scheduler empties a block's message queue before it lets it take samples. So a slow reader
    of our output holds up the stream, and the queue stays short. If the report fails, the samples
    that are under way are still written.
    """

    def __init__(
        self,
        inputs: int,
        consumers: Sequence[Consumer],
        on_fault: Consumer,
        writer: Writer | None,
        end_stream: Callable[[], None],
    ) -> None:
        super().__init__("collector", [np.complex64] * inputs, None)
        self.error: Exception | None = None
        self._consumers = consumers
        self._on_fault = on_fault
        self._writer = writer
        self._end_stream = end_stream
        self._failed: list[Callable[[Any], object]] = []
        self.message_port_register_in(_PORT)
        self.set_msg_handler(_PORT, self.take)

    def take(self, message: Any) -> None:
        record = Record(message)
        for consumer in [self._on_fault] if "fault" in record else self._consumers:
            self._attempt(consumer, record)

    def take_queued(self) -> None:
        while self.nmsgs(_PORT):
            self.take(self.delete_head_nowait(_PORT))

    def work(self, inputs: Sequence[np.ndarray], _outputs: Sequence[np.ndarray]) -> int:
        if self._writer:
            self._attempt(self._writer.add_samples, inputs)
        self._attempt(_flush_report, None)
        return len(inputs[0])

    def _attempt(self, action: Callable[[Any], object], argument: object) -> None:
        # An exception that leaves a block's thread hangs the flowgraph.
        try:
            if action not in self._failed:
                action(argument)
        except Exception as error:
            self._failed.append(action)
            self.error = self.error or error
            self._end_stream()


def _flush_report(_: object) -> None:
    sys.stdout.flush()


def _or_abandon(step: Callable[[], None]) -> None:
    """A flowgraph with only some of its threads can be neither run nor stopped."""
    try:
        step()
    except (RuntimeError, MemoryError) as error:
        abandon(f"cannot run the flowgraph; memory or threads may be short: {error}", BAD_INPUT)


class Pipeline:
    def __init__(self, signal: Signal, blocks: list[Any]) -> None:
        self._signal = signal
        self._blocks = blocks
        source, seconds = signal.source, signal.args.duration
        limit = seconds and max(round(min(seconds * source.rate, 2.0**62)), 1)
        self._total = min(filter(None, [limit, source.samples]), default=None)
        self._latest: dict[str, Any] | None = None
        self._source = feed_of(source, signal.channels + signal.compared, limit)

    @property
    def mishaps(self) -> dict[str, int]:
        return self._source.mishaps

    def _note(self, record: Record) -> None:
        if self._signal.correct and not record["applied"] and self._signal.applies(record):
            record.mark_applied()
        self._latest = record

    def _status(self) -> str:
        latest = self._latest
        text = (
            f"{latest['cfo_hz']:+.1f} Hz, SNR {latest['snr_db']:.1f} dB" if latest else "no signal"
        )
        return ", ".join([text, *(f"{name}: {count}" for name, count in self.mishaps.items())])

    def run(self, consumers: Sequence[Consumer], writer: Writer | None) -> None:
        """The consumers get records in the signal's samples, as the blocks make them."""
        signal = self._signal
        annotators = [signal.as_source(writer.add_record)] if writer else []
        consumers = [self._note, *consumers, *annotators]
        collector = _Collector(
            signal.output_count(),
            consumers,
            signal.as_source(signal.report_fault),
            writer,
            self._source.end,
        )
        graph = gr.top_block()
        self._source.connect_in(graph)
        wiring = Wiring(graph, self._signal, self._blocks, self._source)
        for port, output in enumerate(wiring.outputs):
            graph.connect(output, (collector, port))
        reporters = signal.reporters(self._blocks)
        for block, name in reporters:
            graph.msg_connect(block, name, collector, "estimates")

        self._run_to_end(graph, collector)
        collector.take_queued()
        # The blocks may run again, and would still publish to this collector.
        for block, name in reporters:
            graph.msg_disconnect(block, name, collector, "estimates")
        if error := self._source.error or collector.error:
            raise error

    def _run_to_end(self, graph: gr.top_block, collector: _Collector) -> None:
        source = self._signal.source
        with deferred_interrupt(self._source.end) as interrupted:
            _or_abandon(graph.start)
            waiter = threading.Thread(target=_or_abandon, args=[graph.wait])
            _or_abandon(waiter.start)
            patience = _PATIENT_POLLS
            with progress_bar(source.name, self._total) as show:
                while waiter.is_alive():
                    waiter.join(_POLL_SECONDS)
                    show(self._source.samples_sent, self._status())
                    # A radio that has stopped sending never lets the stream drain.
                    ending = interrupted.is_set() or collector.error is not None
                    patience -= ending and self._source.can_stall
                    if patience == 0:
                        graph.stop()
        if interrupted.is_set() and not source.live:
            raise KeyboardInterrupt
