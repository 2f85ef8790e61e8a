# SPDX-License-Identifier: GPL-3.0-or-later
"""Connects a signal's blocks between the source and the collector.

    source -> cleaners -> tuner -> the signal's blocks -> collector

When `correct` works on a tuned signal, the samples to be written go round the tuner:

    source -> cleaners -> tuner -> the signal's blocks -> relay -> corrector -> collector
                       \\--------------------------------/
"""

from typing import Any

from gnuradio import gr

from ... import cfo_corrector
from ..._native import look_ahead
from ...io.feed import buffer_length, enlarge_buffers
from .signals import Signal
from .signals.base import Port
from .tuning import RecordRelay


class Wiring:
    """It must outlive the run: the flowgraph does not keep a Python block alive."""

    def __init__(self, graph: gr.top_block, signal: Signal, blocks: list[Any], source: Any) -> None:
        self._graph = graph
        channels, outputs = len(signal.channels + signal.compared), signal.output_count()
        cleaned = [self._chain((source, port), signal.cleaners()) for port in range(channels)]
        tuned = [self._chain(port, signal.tuning.blocks()) for port in cleaned]
        for block in blocks:
            enlarge_buffers(block, outputs)
        for channel, port in enumerate(tuned[: len(signal.channels)]):
            graph.connect(port, *((block, channel) for block in blocks))
        signal.connect_taps(graph, tuned, signal.estimator_of(blocks))

        self.outputs: list[Port] = [(blocks[-1], port) for port in range(outputs)]
        if signal.correct and signal.tuning:
            held = look_ahead(tuned[0][0]) + signal.tuning.step * sum(
                look_ahead(block.to_basic_block()) for block in blocks
            )
            self.outputs = self._go_round(cleaned, signal.tuning.step, round(held))

    def _chain(self, port: Port, blocks: list[Any]) -> Port:
        for block in blocks:
            enlarge_buffers(block, 1)
            self._graph.connect(port, block)
            port = block, 0
        return port

    def _go_round(self, cleaned: list[Port], step: float, held: int) -> list[Port]:
        """`held` samples wait while the estimator looks ahead."""
        self._relay = RecordRelay(len(cleaned), step)
        enlarge_buffers(self._relay, len(cleaned))
        self._graph.connect(self.outputs[0], (self._relay, len(cleaned)))
        for channel, (block, port) in enumerate(cleaned):
            block.set_min_output_buffer(port, held + buffer_length(len(cleaned)))
            self._graph.connect((block, port), (self._relay, channel))
        return [self._chain((self._relay, port), [cfo_corrector()]) for port in range(len(cleaned))]
