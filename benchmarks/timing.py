# SPDX-License-Identifier: GPL-3.0-or-later
"""Side-by-side timings. Only ratios from one run mean anything."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr

Job = Callable[[], float]  # does the work once, and returns items per CPU-second
Clock = Callable[[], float]
ROUNDS = 5


@dataclass(frozen=True)
class Peer:
    name: str
    job: Job
    target: float | None = None  # the least ratio of our rate to the peer's


@dataclass(frozen=True)
class Contest:
    name: str
    job: Job
    peers: Sequence[Peer]
    unit: str = "MS"  # per CPU-second
    note: Callable[[float], str] | None = None
    prepare: Callable[[], object] = lambda: None  # slow, and so only for the rows that are run
    gain: float | None = None  # the least ratio to release 1.1.0, if more than no loss


def timed(work: Callable[[], object], items: float, clock: Clock = time.process_time) -> Job:
    def job() -> float:
        start = clock()
        work()
        return items / (clock() - start)

    return job


class _ArraySource(gr.sync_block):
    """One block with a port for each antenna, as a USRP is."""

    def __init__(self, rows: np.ndarray, length: int) -> None:
        super().__init__("array source", None, [np.complex64] * len(rows))
        self._rows, self._length, self._sent = rows, length, 0

    def work(self, _inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        first = self._sent % self._rows.shape[1]
        count = min(len(outputs[0]), self._rows.shape[1] - first, self._length - self._sent)
        for output, row in zip(outputs, self._rows, strict=True):
            output[:count] = row[first : first + count]
        self._sent += count
        return count or -1


def flowgraph(
    make: Callable[[], Any],
    samples: np.ndarray,
    millions: float = 30,
    outputs: int = 1,
    clock: Clock = time.process_time,
    one_source: bool = False,
) -> Job:
    """Looped sources, heads, the block or list of blocks, null sinks. All threads' time counts."""

    def job() -> float:
        made = make()
        chain = made if isinstance(made, list) else [made]
        graph = gr.top_block()
        rows = np.atleast_2d(samples)
        length = int(millions * 1e6 / len(rows))
        array = _ArraySource(rows, length) if one_source else None
        for port, row in enumerate(rows):
            feed = (
                [(array, port)]
                if array
                else [blocks.vector_source_c(row, True), blocks.head(gr.sizeof_gr_complex, length)]
            )
            graph.connect(*feed, *((block, port) for block in chain))
        signature = chain[-1].output_signature()
        for port in range(outputs):
            graph.connect((chain[-1], port), blocks.null_sink(signature.sizeof_stream_item(port)))
        return timed(graph.run, millions, clock)()

    return job


def copy_peer(samples: np.ndarray, target: float | None = None) -> Peer:
    job = flowgraph(lambda: blocks.copy(gr.sizeof_gr_complex), np.atleast_2d(samples)[0])
    return Peer("blocks.copy", job, target)


def memcpy_peer(samples: np.ndarray) -> Peer:
    target = samples.copy()
    return Peer("memcpy", timed(lambda: np.copyto(target, samples), samples.size / 1e6))


def by_the_clock(name: str, call: Callable[..., object], items: float, unit: str) -> Contest:
    """A batch call on two threads, against one. A single call is too short for the clock."""
    calls = 8

    def repeated(threads: int) -> None:
        for _ in range(calls):
            call(threads=threads)

    two, one = (timed(partial(repeated, n), calls * items, time.perf_counter) for n in (2, 1))
    return Contest(f"{name}, threads=2, by the clock", two, [Peer("one thread", one, 1.7)], unit)


def compare(contest: Contest) -> tuple[float, list[float]]:
    """Our median rate, and its median ratio to each peer's, over interleaved rounds."""
    jobs = [contest.job, *(peer.job for peer in contest.peers)]
    rates = np.array([[job() for job in jobs] for _ in range(ROUNDS)])
    return float(np.median(rates[:, 0])), np.median(rates[:, :1] / rates[:, 1:], axis=0).tolist()
