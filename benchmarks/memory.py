# SPDX-License-Identifier: GPL-3.0-or-later
"""Peak memory of `cfosync estimate` on a file, and on one ten times as long."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio.cfosync.sim import bursts

# The child reports its own high-water mark: getrusage would count ours, which it inherits.
_MEASURED_COMMAND = """
import sys
from gnuradio.cfosync.cli import main
main(sys.argv[1:])
print(next(line for line in open("/proc/self/status") if "VmHWM" in line), file=sys.stderr)
"""


def peak_megabytes(samples: np.ndarray, repeats: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "packets.cf32")
        with path.open("wb") as file:
            for _ in range(repeats):
                samples.tofile(file)
        command = [sys.executable, "-c", _MEASURED_COMMAND, "estimate", "wifi", str(path)]
        report = subprocess.run(
            [*command, "--rate", "20e6"], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        )
    return int(report.stderr.split()[-2]) / 1024


def report() -> str:
    rng = np.random.default_rng(1)
    samples = bursts.scene(rng, [bursts.wifi_packet(rng)] * 1000, 20, 0.01).samples
    short, long = peak_megabytes(samples, 5), peak_megabytes(samples, 50)
    return (
        f"Peak memory of `cfosync estimate wifi`: {short:.0f} MB for 5,000 packets, "
        f"{long:.0f} MB for 50,000 (ratio {long / short:.2f})."
    )
