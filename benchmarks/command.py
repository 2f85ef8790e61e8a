# SPDX-License-Identifier: GPL-3.0-or-later
"""`cfosync estimate` on 16-bit files. The whole process counts, with its start and its output."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr
from gnuradio.cfosync.sim import blind, bursts, channel
from support import wifi
from timing import Contest, Job, Peer, timed

MILLIONS = 200
_MAIN = "import sys; from gnuradio.cfosync.cli import main; sys.exit(main())"
_STEPS_RMS = 3000  # of the converter: clear of both rounding and clipping


def packets(gaps: tuple[int, int]) -> np.ndarray:
    rng = np.random.default_rng(1)
    sent = [wifi.packet(rng, "a", count)[0] for count in (2, 12, 45) * 20]
    return bursts.scene(rng, sent, 20, 0.002, gaps=gaps).samples


def carrier() -> np.ndarray:
    length = 1 << 20
    noise = channel.noise(np.random.default_rng(2), length, power=0.01)
    return channel.shift(np.ones(length), 104_900 / length) + noise


def symbols() -> np.ndarray:
    return blind.ofdm_rows(np.random.default_rng(3), np.array([0.2]), 15, symbols=16_000)[0]


def estimate(path: Path, samples: np.ndarray, words: str) -> Job:
    """The first run fills the file with `samples`, over and over."""
    parts = np.round(_STEPS_RMS * samples.astype(np.complex64).view(np.float32)).astype("<i2")
    command = [sys.executable, "-c", _MAIN, "estimate", *words.split(), str(path), "--rate", "20e6"]

    def job() -> float:
        if not path.exists():
            with path.open("wb") as file:
                for left in range(2_000_000 * MILLIONS, 0, -len(parts)):
                    parts[:left].tofile(file)
        before = os.times()
        subprocess.run([*command, "--datatype", "ci16_le"], stdout=subprocess.DEVNULL, check=True)
        after = os.times()
        user = after.children_user - before.children_user
        return MILLIONS / (user + after.children_system - before.children_system)

    return job


def stock_reader(path: Path) -> Job:
    def job() -> float:
        graph, source = gr.top_block(), blocks.file_source(4, str(path))
        graph.connect(source, blocks.interleaved_short_to_complex(True), blocks.null_sink(8))
        return timed(graph.run, MILLIONS)()

    return job


def contests() -> Iterator[Contest]:
    for name, samples, words in (
        ("wifi, dense", packets((300, 900)), "wifi"),
        ("wifi, sparse", packets((10_000, 30_000)), "wifi"),
        ("tone", carrier(), "tone --tone-freq 2e6"),
        ("blind", symbols(), "blind --fft-len 64 --cp-len 11"),
    ):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "samples.iq")
            peer = Peer("stock blocks that only read", stock_reader(path))
            yield Contest(f"cfosync estimate {name}", estimate(path, samples, words), [peer])
