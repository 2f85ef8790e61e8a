# SPDX-License-Identifier: GPL-3.0-or-later
"""Time and peak memory at the usual size and at ten times that. Both should grow about tenfold."""

import multiprocessing
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))

import numpy as np
from gnuradio.cfosync import blind, mumimo, ofdm, onebit, tone
from gnuradio.cfosync._core.ofdm_layout import Layout
from gnuradio.cfosync.sim import blind as sim_blind
from gnuradio.cfosync.sim import bursts, channel
from gnuradio.cfosync.sim import mumimo as sim_mumimo
from support.onebit import paper_blocks


def job(name: str, k: int) -> Callable[[], object]:
    rng = np.random.default_rng(1)
    if name == "schmidl_cox, FFT size":
        frames = [bursts.schmidl_cox_frame(rng, 2048 * k, 144 * k, 2)] * 4
        samples = bursts.scene(rng, frames, 20, 0).samples
        return lambda: ofdm.detect(samples, 2048 * k, 144 * k)
    if name == "tone, window":
        samples = channel.shift(np.ones(4096 * k), np.full(20, 0.1)).astype(np.complex64)
        return lambda: tone.estimate(samples, 0)
    if name == "mumimo, data symbols":
        scene = sim_mumimo.uplink(
            rng, sim_mumimo.rayleigh_taps(rng, 4, 8, 6), np.zeros(6), 30, 20 * k
        )
        samples = scene.spectra().astype(np.complex64)
        return lambda: mumimo.equalize(samples, 6, *mumimo.layout(20 * k))
    if name == "onebit, antennas":
        samples = paper_blocks(rng, onebit.pilots(2, 32), 50, 10, antennas=32 * k).samples
        return lambda: onebit.estimate(samples, onebit.pilots(2, 32))
    layout = Layout.checked(2048 * k, 144 * k, range(1200 * k))
    samples = sim_blind.ofdm_rows(rng, np.zeros(1), 20, 10, layout, 2)
    return lambda: blind.estimate(samples, layout.fft_len, layout.cp_len, layout.carriers)


def measure(name: str, k: int) -> tuple[float, float]:
    work, seconds = job(name, k), []
    for _ in range(5):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return min(seconds), int(peak) / 1024


if __name__ == "__main__":
    for family in (
        "schmidl_cox, FFT size",
        "tone, window",
        "mumimo, data symbols",
        "onebit, antennas",
        "blind, FFT size",
    ):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            usual, large = fresh.map(measure, [family] * 2, [1, 10])
        memory = f"process {usual[1]:.0f} to {large[1]:.0f} MB"
        print(f"{family}: time x {large[0] / usual[0]:.1f}, {memory}")
