"""`cfosync calibrate` on a second from an RTL-SDR, against `cfosync estimate blind`."""

import contextlib
import io
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gnuradio.cfosync import cli
from gnuradio.cfosync.sim import broadcast, channel, lte
from timing import Contest, Job, Peer, timed

RATE, FREQ, PPM = 1.92e6, 806e6, 40
BLIND = "estimate blind --fft-len 128 --cp-len 9"
MOST_RUNS = 10  # of the peer


def command(words: str, path: Path) -> Job:
    """In this process, so that start-up does not count."""

    def work() -> None:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            status = cli.main([*words.split(), str(path), f"--rate={RATE}", f"--freq={FREQ}"])
        assert status == 0

    return timed(work, RATE / 1e6)


def contests() -> Iterator[Contest]:
    rng = np.random.default_rng(0)
    sent = lte.downlink(rng, 102, cell=1)
    cell = broadcast.heard(rng, sent, 256 * lte.SPACING, RATE, 1e-6 * PPM * FREQ, PPM, snr_db=10)
    # Noise takes the search through the whole table.
    for name, samples in ("LTE", cell[: int(RATE)]), ("noise", channel.noise(rng, int(RATE))):
        with tempfile.TemporaryDirectory() as folder:
            parts = samples.astype(np.complex64).view(np.float32)
            np.round(127.5 + 25 * parts).astype(np.uint8).tofile(path := Path(folder, "air.cu8"))
            peer = Peer("estimate blind", command(BLIND, path), 1 / MOST_RUNS)
            yield Contest(f"calibrate, {name}", command("calibrate", path), [peer])
