# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraph behind `estimate` and `correct`: source, the module's blocks, collector."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import gr

from ..._core.records import Record
from ...io.writer import Writer
from ..ending import BAD_INPUT, abandon
from ..interrupt import deferred_interrupt
from ..progress import progress_bar
from ..source import feed_of
from .collector import Collector, SampleSink
from .signals import Signal
from .signals.base import Consumer
from .wiring import Wiring

_POLL_SECONDS = 0.2
_PATIENT_POLLS = 15  # after an interrupt: time for any stream that still flows to drain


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
        collector = Collector(consumers, signal.as_source(signal.report_fault), self._source.end)
        graph = gr.top_block()
        self._source.connect_in(graph)
        wiring = Wiring(graph, self._signal, self._blocks, self._source)
        # An estimator with no output connected neither copies nor tags the samples.
        if signal.correct or self._blocks[-1].output_signature().min_streams():
            sink = SampleSink(signal.output_count(), collector, writer)
            for port, output in enumerate(wiring.outputs):
                graph.connect(output, (sink, port))
        reporters = signal.reporters(self._blocks)
        for block, name in reporters:
            graph.msg_connect(block, name, collector.queue, "estimates")

        self._run_to_end(graph, collector)
        # The blocks may run again, and would still publish to this collector.
        for block, name in reporters:
            graph.msg_disconnect(block, name, collector.queue, "estimates")
        if error := self._source.error or collector.error:
            raise error

    def _run_to_end(self, graph: gr.top_block, collector: Collector) -> None:
        source = self._signal.source

        def wait() -> None:
            graph.wait()
            collector.queue.close()
            reader.join()

        with deferred_interrupt(self._source.end) as interrupted:
            reader = threading.Thread(target=_or_abandon, args=[collector.serve])
            _or_abandon(reader.start)
            _or_abandon(graph.start)
            waiter = threading.Thread(target=_or_abandon, args=[wait])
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
