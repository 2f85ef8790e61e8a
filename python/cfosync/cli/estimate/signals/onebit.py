"""Users' pilots at a 1-bit antenna array."""

from pathlib import Path
from typing import Any

from .... import onebit_cfo, resr_cfo
from ....io.arrays import load_pilots
from ...arguments import at_least, hertz
from .base import Options, Signal


class OneBit(Signal):
    name = "onebit"
    help = "several users' pilot blocks at a 1-bit array; one channel per antenna"
    noun = "pilot block"
    hint = "Check --users, --pilot-length, --start and --period."
    correctable = False
    all_channels = True

    @staticmethod
    def add_options(options: Options) -> None:
        add = options.add_argument
        add("--users", type=at_least(1), help="default: 2")
        add("--pilot-length", type=at_least(1), help="default: 32")
        add("--pilots", type=Path, metavar="FILE.npy", help="your own, (users, length)")
        add("--period", type=at_least(1), default=0, help="samples from block to block")
        add("--start", type=at_least(0), default=0, help="samples before the first block")
        add("--cfo-limits", type=hertz, nargs=2, metavar=("LOW", "HIGH"), help="a narrower range")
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
            "samp_rate": self.source.rate,
        }
        if args.pilots:
            pilots = load_pilots(args.pilots)
            users, length = users or pilots.shape[0], length or pilots.shape[1]
            common["pilots"] = pilots
        if method == "resr":
            return [resr_cfo(args.model, users=users, pilot_len=length, **common)]
        return [onebit_cfo(users or 2, pilot_len=length or 32, method=method, **common)]

    def output_count(self) -> int:
        return 1
