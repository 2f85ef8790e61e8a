# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' pilots at a 1-bit antenna array."""

from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

from .... import onebit, onebit_cfo, resr_cfo
from ....io.arrays import load_pilots
from ...arguments import at_least, hertz
from .base import Options, Signal

_LONGEST_PILOT = 1024


class OneBit(Signal):
    name = "onebit"
    help = "several users' pilots at a 1-bit array; one channel per antenna"
    noun, sought = "estimate", "pilots"
    hint = (
        "Check --users, --pilot-length and --pilot-kind. Radios that share no clock need --timing."
    )
    correctable = False
    all_channels = True

    @staticmethod
    def add_options(options: Options) -> None:
        add = options.add_argument
        add("--users", type=at_least(1), help="default: 2")
        add("--pilot-length", type=at_least(1), help="default: 32")
        add("--pilots", type=Path, metavar="FILE.npy", help="your own, (users, length)")
        add("--pilot-kind", choices=("chirp", "random"), help="of those built in (default: chirp)")
        add(
            "--timing",
            choices=("given", "repeated", "bursts"),
            default="given",
            help="given by --start and --period (the default), or found: "
            "in pilots that repeat without end, or in single ones",
        )
        add("--repeats", type=at_least(2), default=8, help="in a window of repeated pilots: 8")
        add("--period", type=at_least(1), default=0, help="samples from pilot to pilot")
        add("--start", type=at_least(0), default=0, help="samples before the first pilot")
        add(
            "--cfo-limits",
            type=hertz,
            nargs=2,
            metavar=("LOW", "HIGH"),
            help="in Hz; repeated random pilots allow 5 cycles per pilot either way",
        )
        add("--method", choices=("mle", "ls", "resr"), help="default: mle, or resr with --model")
        add("--model", type=Path, metavar="FILE.onnx", help="instead of the shipped ResR")

    def build(self) -> list[Any]:
        args = self.args
        method = args.method or ("resr" if args.model else "mle")
        if args.model and method != "resr":
            raise ValueError("--model goes with --method resr")
        users, length = args.users, args.pilot_length
        common = {
            "antennas": len(self.channels),
            "period": args.period,
            "start": args.start,
            "cfo_limits": args.cfo_limits,
            "samp_rate": self.rate,
            "timing": args.timing,
            "repeats": args.repeats,
        }
        if args.pilots and args.pilot_kind:
            raise ValueError("give --pilots or --pilot-kind, not both")
        if args.pilots or args.pilot_kind:
            pilots = (
                load_pilots(args.pilots)
                if args.pilots
                else onebit.pilots(users or 2, length or 32, args.pilot_kind)
            )
            users, length = users or pilots.shape[0], length or pilots.shape[1]
            common["pilots"] = pilots
        self._check_length(length or 32)
        if method == "resr":
            return [resr_cfo(args.model, users=users, pilot_len=length, **common)]
        return [onebit_cfo(users or 2, pilot_len=length or 32, method=method, **common)]

    def build_key(self) -> Hashable:
        return super().build_key(), min(self.samples - self.args.start, 2 * _LONGEST_PILOT)

    def _check_length(self, pilot_len: int) -> None:
        samples = self.samples - self.args.start
        if self.args.timing == "repeated" and not self.source.live and samples < 2 * pilot_len:
            raise ValueError(
                f"{self.source.name}: --timing repeated needs two repeats of the pilots, "
                f"{2 * pilot_len} samples, not {max(samples, 0)}"
            )

    def record_keys(self, table: bool) -> Sequence[str]:
        return () if self.args.timing == "given" else ("delay",)

    def cleans_dc(self) -> bool:
        return False  # a pilot may have a mean of its own

    def output_count(self) -> int:
        return 1
