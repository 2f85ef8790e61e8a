# SPDX-License-Identifier: GPL-3.0-or-later
"""every user's offset from a 1-bit antenna array"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ... import onebit
from ...io.arrays import load_array, load_pilots
from ...sim import onebit as sim_onebit
from ..arguments import at_least
from .job import Job, interval, require_torch

_PRINTED = ("resr", "cnn", "rnn", "resd")


def add_options(options: Any) -> None:
    add = options.add_argument
    pair = {"nargs": 2, "metavar": ("LOW", "HIGH")}
    add("--users", type=at_least(1), help="default: 2")
    add("--pilot-length", type=at_least(1), help="default: 32")
    add("--pilots", type=Path, metavar="FILE.npy", help="your own, (users, length)")
    add("--cfo-range", type=float, **pair, help="cycles per pilot (default: -0.5 0.5)")
    add("--snr-range", type=float, **pair, help="dB (default: -15 40)")
    add("--antennas", type=at_least(1), **pair, help="default: 4 64")
    add("--spacing", type=float, default=0.5, help="of a line of antennas, in wavelengths")
    add("--positions", type=Path, metavar="FILE.npy", help="instead: (antennas, 2) in wavelengths")
    add("--angles", type=float, nargs="+", metavar="DEG", help="each user's (default: anywhere)")
    add("--spread", type=float, default=10.0, metavar="DEG", help="of the rays about that")
    add("--measured", type=Path, metavar="FILE.npy", help="or channels: (..., antennas, users)")
    add("--unquantized", action="store_true", help="train on whole samples, not their signs")
    add("--only", choices=_PRINTED, help="with --as-printed: one network instead of all four")


def _geometry(args: argparse.Namespace, users: int) -> tuple[sim_onebit.Geometry, int | None]:
    """The geometry, and how many antennas it has if that is fixed."""
    if args.measured:
        measured = load_array(args.measured)
        if measured.ndim < 2 or measured.shape[-1] < users or not measured.any():
            raise ValueError(f"--measured must be (..., antennas, {users} or more users), not zero")
        measured = measured.reshape(-1, *measured.shape[-2:])
        return sim_onebit.Geometry(measured=measured), measured.shape[1]
    positions = load_array(args.positions).real if args.positions else None
    if positions is not None and (positions.shape[1:] != (2,) or not len(positions)):
        raise ValueError(f"--positions must be (antennas, 2), not {positions.shape}")
    angles = args.angles or (sim_onebit.paper_angles(users) if args.as_printed else None)
    if angles and len(angles) != users:
        raise ValueError(f"--angles needs one value for each of the {users} users")
    if not np.isfinite([args.spread, args.spacing, *(angles or ())]).all():
        raise ValueError("--spread, --spacing and --angles must be finite")
    geometry = sim_onebit.Geometry(angles and tuple(angles), args.spread, args.spacing, positions)
    return geometry, None if positions is None else len(positions)


def jobs(args: argparse.Namespace) -> Iterator[Job]:
    printed = args.as_printed
    if args.only and not printed:
        raise ValueError("--only goes with --as-printed")
    users, length = args.users, args.pilot_length
    pilots = load_pilots(args.pilots) if args.pilots else onebit.pilots(users or 2, length or 32)
    if pilots.shape != (users or len(pilots), length or pilots.shape[1]):
        raise ValueError(f"--users and --pilot-length must agree with --pilots, {pilots.shape}")
    args.users, args.pilot_length = pilots.shape
    onebit.estimate(np.zeros((1, pilots.shape[1])), pilots)  # refuses pilots that cannot work
    geometry, fixed = _geometry(args, len(pilots))
    usual = (fixed, fixed) if fixed else (32, 32) if printed else (4, 64)
    antennas = interval("--antennas", args.antennas or usual, 1, min(fixed or 1024, 1024))
    usual_cfo, usual_snr = (
        (sim_onebit.PAPER_RANGE, (-20, 40)) if printed else (sim_onebit.FULL_RANGE, (-15, 40))
    )
    cfo_range = interval("--cfo-range", args.cfo_range or usual_cfo, -2, 2, wide=True)
    snr_range = interval("--snr-range", args.snr_range or usual_snr, -40, 80)
    args.steps = args.steps or (1500 if printed else 10_000)
    args.batch = args.batch or (32 if printed else 64)

    require_torch()
    from ...learn.loop import Plan
    from ...learn.resr_task import ResrTask

    for index, name in enumerate(([args.only] if args.only else _PRINTED) if printed else [None]):
        task = ResrTask(
            pilots,
            cfo_range,
            snr_range,
            (antennas[1], antennas[1]) if printed else antennas,
            geometry,
            not args.unquantized,
            args.batch,
            name,
        )
        yield Job(
            f"{name}, as printed" if name else "resr",
            args.out.with_stem(f"{args.out.stem}-{name}") if index else args.out,
            task,
            Plan(args.steps, 1e-3 if printed else 3e-3, args.seed, weight_penalty=5e-8 * printed),
        )
