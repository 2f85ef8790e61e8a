# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that read recordings and take records."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, cfosync, gr
from timing import Contest, Job, Peer, copy_peer, timed

MILLIONS = 20
TONE = np.exp(0.2j * np.pi * np.arange(1_000_000)).astype(np.complex64)


def played(make_source: Callable[[], Any], make_taker: Callable[[], Any] | None = None) -> Job:
    """With a taker, a tone estimator gives it a record every 1,024 samples."""

    def job() -> float:
        graph, head = gr.top_block(), blocks.head(8, MILLIONS * 1_000_000)
        last = cfosync.ls_dft_cfo(1024, 0.1) if make_taker else blocks.null_sink(8)
        graph.connect(make_source(), head, last)
        if make_taker:
            graph.msg_connect(last, "estimates", taker := make_taker(), "estimates")
            if taker.output_signature().max_streams():
                graph.connect(taker, blocks.null_sink(4))
        return timed(graph.run, MILLIONS)()

    return job


def contests() -> Iterator[Contest]:
    with tempfile.TemporaryDirectory() as folder:
        TONE.tofile(path := Path(folder, "tone.cf32"))

        def stock() -> Any:
            return blocks.file_source(8, str(path), True)

        copy = copy_peer(TONE[:10_000])
        ours = played(lambda: cfosync.recording_source(path, samp_rate=1, repeat=True))
        yield Contest("recording_source", ours, [Peer("file_source", played(stock)), copy])
        for name, make in (
            ("estimate_probe", cfosync.estimate_probe),
            ("estimate_sink", lambda: cfosync.estimate_sink(Path(folder, "log.csv"))),
        ):
            yield Contest(f"ls_dft_cfo and {name}", played(stock, make), [copy])
