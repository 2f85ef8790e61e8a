# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs arrays through blocks in a real flowgraph."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from .._core.records import record_ports
from .._native import record_to_dict

_SINKS = {8: blocks.vector_sink_c, 4: blocks.vector_sink_f, 1: blocks.vector_sink_b}
_TYPES = {8: np.complex64, 4: np.float32, 1: np.uint8}


@dataclass(frozen=True)
class Run:
    outputs: list[np.ndarray]
    tags: list[Sequence[Any]]
    records: list[dict[str, Any]]
    faults: list[dict[str, Any]]

    def column(self, key: str) -> np.ndarray:
        return np.array([record[key] for record in self.records])


def run(
    chain: Any,
    samples: np.ndarray,
    *,
    outputs: int | None = None,
    tags: Sequence[Any] = (),
    piece: int | None = None,
) -> Run:
    """Feed `(n,)` or `(channels, n)` samples to a block or a list of them, to the end.

    Every input carries `tags`. With `piece`, samples arrive at most that many at a time.
    """
    chain = chain if isinstance(chain, list) else [chain]
    rows = np.atleast_2d(np.asarray(samples, np.complex64))
    graph = gr.top_block()
    for port, row in enumerate(rows):
        source = blocks.vector_source_c(row, False, 1, list(tags))
        # The source itself mislays tags when its output is limited.
        feeder = blocks.copy(gr.sizeof_gr_complex)
        if piece:
            feeder.set_max_noutput_items(piece)
        graph.connect(source, feeder, (chain[0], port))
        for before, after in pairwise(chain):
            graph.connect((before, port), (after, port))

    signature = chain[-1].output_signature()
    sizes = [
        signature.sizeof_stream_item(k) for k in range(len(rows) if outputs is None else outputs)
    ]
    sinks = [_SINKS[size]() for size in sizes]
    for port, sink in enumerate(sinks):
        graph.connect((chain[-1], port), sink)
    store = blocks.message_debug()
    publishers = [block for block in chain if record_ports(block)]
    for name in record_ports(publishers[-1]) if publishers else ():
        graph.msg_connect(publishers[-1], name, store, "store")
    graph.run()

    found = [record_to_dict(message) for message in stored(store)]
    return Run(
        [np.array(sink.data(), _TYPES[size]) for sink, size in zip(sinks, sizes, strict=True)],
        [sink.tags() for sink in sinks],
        [record for record in found if "fault" not in record],
        [record for record in found if "fault" in record],
    )


def stored(store: Any) -> list[Any]:
    """All that a `message_debug` was sent, also what its thread had not yet taken when it ended."""
    messages = [store.get_message(k) for k in range(store.num_messages())]
    queue = pmt.intern("store")
    while store.nmsgs(queue):
        messages.append(store.delete_head_nowait(queue))
    return messages


def through(block: Any, items: np.ndarray, output_type: type) -> np.ndarray:
    """A large array through a block with one input and one output. Files are far quicker than the
    vector source and sink, which convert item by item."""
    with tempfile.TemporaryDirectory() as folder:
        source, sink = Path(folder, "in"), Path(folder, "out")
        items.tofile(source)
        graph, writer = gr.top_block(), blocks.file_sink(np.dtype(output_type).itemsize, str(sink))
        graph.connect(blocks.file_source(items.itemsize, str(source)), block, writer)
        graph.run()
        writer.close()
        writer.do_update()
        return np.fromfile(sink, output_type)
