# SPDX-License-Identifier: GPL-3.0-or-later
"""Five billion samples through the sync and tone blocks, and a slow reader of the command."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, cfosync, gr
from gnuradio.cfosync.sim import bursts, channel

TOTAL, LOOP = 5_000_000_000 // 2**16 * 2**16 + 2**16, 2**16


def megabytes(process: object = "self") -> float:
    status = Path(f"/proc/{process}/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) / 1024


def last_loop(samples: np.ndarray, *chain: Any) -> tuple[np.ndarray, list[Any]]:
    """The output and the records of the last pass over `samples`."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    stream = [blocks.vector_source_c(samples, True), blocks.head(8, TOTAL), *chain]
    for block in stream:
        block.set_min_output_buffer(0, 1 << 17)
    graph.connect(*stream, blocks.skiphead(8, TOTAL - LOOP), sink)
    graph.start()
    time.sleep(3)
    early = megabytes()
    graph.wait()
    print(f"{chain[0].name()}: {early:.0f} MB after 3 s, {megabytes():.0f} MB at the end")
    assert megabytes() < early + 20
    return np.array(sink.data()), [gr.tag_to_python(tag).value for tag in sink.tags()]


def slow_reader(samples: np.ndarray, packets: int) -> None:
    with tempfile.NamedTemporaryFile(suffix=".cf32") as file:
        for _ in range(1000):
            samples.tofile(file.file)
        command = [
            str(Path(sys.prefix, "bin/cfosync")),
            "estimate",
            "wifi",
            file.name,
            "--rate",
            "1",
            "--json",
        ]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            assert process.stdout and process.stdout.readline()
            time.sleep(1)
            early = megabytes(process.pid)
            time.sleep(4)
            late, lines = megabytes(process.pid), 1 + sum(1 for _ in process.stdout)
    print(
        f"a stalled reader: {early:.0f} MB, then {late:.0f} MB; {lines} of {1000 * packets} records"
    )
    assert late < early + 5 and lines == 1000 * packets


def main() -> None:
    rng = np.random.default_rng(1)
    scene = bursts.scene(rng, [bursts.schmidl_cox_frame(rng)] * 5, 40, 0.01, taps=np.ones(1))
    _, records = last_loop(
        np.pad(scene.samples, (0, LOOP - len(scene.samples))), cfosync.schmidl_cox(64, 16)
    )
    assert [record["offset"] for record in records] == list(scene.starts + TOTAL - LOOP)

    # Each window is the same, so each gives the same offset, and the phase is a closed form.
    tone = channel.shift(np.ones(LOOP), 8200 / LOOP)
    output, records = last_loop(tone, cfosync.ls_dft_cfo(LOOP, 0.1), cfosync.cfo_corrector())
    (record,) = records
    turns = np.longdouble(record["cfo"]) * (TOTAL - LOOP + np.arange(LOOP)) % 1
    error = np.abs(output - tone * np.exp(-2j * np.pi * turns.astype(float))).max()
    print(f"last offset {record['offset']}, phase error {error:.1e} rad")
    assert record["offset"] == TOTAL - LOOP and error < 1e-5

    slow_reader(bursts.scene(rng, [bursts.wifi_packet(rng, 1)] * 50, 20, 0.01, (9, 99)).samples, 50)


if __name__ == "__main__":
    main()
