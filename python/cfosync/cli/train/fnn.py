# SPDX-License-Identifier: GPL-3.0-or-later
"""the offset of an OFDM signal without pilots"""

import argparse
from collections.abc import Iterator
from typing import Any

from ..._core.ofdm_layout import Layout
from ..arguments import at_least, carrier_bins
from .job import Job, interval, require_torch


def add_options(options: Any) -> None:
    add = options.add_argument
    pair = {"nargs": 2, "type": float, "metavar": ("LOW", "HIGH")}
    add("--fft-len", type=at_least(0), default=64, help="default: 64")
    add("--cp-len", type=at_least(0), default=11, help="default: 11")
    add("--carriers", default="0..39", help="the used bins, like -26..-1,1..26 (default: 0..39)")
    add("--cfo-range", **pair, default=(0.0, 1.0), help="subcarriers (default: 0 1)")
    add("--snr-range", **pair, help="dB (default: -10 30; as printed: 20 20)")
    add("--symbols", type=at_least(1), default=10, help="in most examples (default: 10)")
    add("--taps", type=at_least(1), help="of the channel (default: one less than the prefix)")


def jobs(args: argparse.Namespace) -> Iterator[Job]:
    printed = args.as_printed
    layout = Layout.checked(args.fft_len, args.cp_len, carrier_bins(args.carriers))
    if args.fft_len > 1024 or args.symbols > (20 if printed else 200):
        raise ValueError(
            "a network takes --fft-len up to 1024, and --symbols up to 200 (20 as printed)"
        )
    taps = args.taps or max(args.cp_len - 1, 1)
    if taps > args.fft_len:
        raise ValueError("--taps must be at most --fft-len")
    half = args.fft_len / 2
    cfo_range = interval("--cfo-range", args.cfo_range, -half, half, wide=True)
    snr_range = interval(
        "--snr-range", args.snr_range or ((20, 20) if printed else (-10, 30)), -40, 80
    )

    require_torch()
    from ...learn.fnn_task import PRINTED_EXAMPLES, FnnTask
    from ...learn.loop import Plan

    args.batch = args.batch or (32 if printed else 256)
    args.steps = args.steps or (50 * PRINTED_EXAMPLES // args.batch if printed else 10_000)
    task = FnnTask(layout, cfo_range, snr_range, args.symbols, taps, args.batch, args.seed, printed)
    plan = Plan(args.steps, 3e-4 if printed else 2e-3, args.seed)
    yield Job("fnn, as printed" if printed else "fnn", args.out, task, plan)
