"""Prints every speed ratio as one Markdown table. Arguments pick rows by a part of their name."""

import os
import sys

# Before NumPy loads: its peers must use one thread, as our kernels do.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
# The NumPy references live with the tests.
sys.path.append(os.path.join(os.path.dirname(__file__), "..", "tests"))

import blind
import bursts
import files
import liquid
import memory
import mumimo
import onebit
import tone
from gnuradio import gr
from gnuradio.cfosync import _native
from timing import compare

FAMILIES = (bursts, liquid, tone, mumimo, onebit, blind, files)


def main(words: list[str]) -> int:
    def wanted(name: str) -> bool:
        return not words or any(word in name for word in words)

    print(f"GNU Radio {gr.version()}, {_native.simd_targets()[0]}, {os.cpu_count()} cores\n")
    print("| what | per CPU-second | peer | ratio | target |\n|---|---|---|---|---|")
    missed = 0
    for contest in (c for family in FAMILIES for c in family.contests() if wanted(c.name)):
        rate, ratios = compare(contest)
        speed = f"{float(f'{rate:.3g}'):g} {contest.unit}" + (
            f" ({contest.note(rate)})" if contest.note else ""
        )
        lead = f"| {contest.name} | {speed} "
        for peer, ratio in zip(contest.peers, ratios, strict=True):
            short = peer.target is not None and ratio < peer.target
            missed += short
            target = "" if peer.target is None else f"{peer.target:.2g}" + " MISSED" * short
            print(f"{lead}| {peer.name} | {ratio:.2f} | {target} |", flush=True)
            lead = "| | "
    if wanted("memory"):
        print(f"\n{memory.report()}")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
