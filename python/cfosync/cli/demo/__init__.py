"""`cfosync demo`: simulated signals through impairments and the blocks."""

import argparse
from pathlib import Path

import numpy as np

from ..arguments import Subparsers, at_least
from ..picture import saved_figure
from . import blind, bursts, mumimo, onebit, tone

SCENES = {
    "schmidl-cox": bursts.schmidl_cox_scene,
    "wifi": bursts.wifi_scene,
    "tone": tone.tone_scene,
    "mumimo": mumimo.mumimo_scene,
    "onebit": onebit.onebit_scene,
    "blind": blind.blind_scene,
}


def register(commands: Subparsers) -> None:
    parser = commands.add_parser("demo", help="try the blocks on simulated signals")
    parser.add_argument("scenes", metavar="SCENE", nargs="*", help=f"of: {', '.join(SCENES)}")
    parser.add_argument(
        "--out", type=Path, default=Path("cfosync-demo.png"), help="default: %(default)s"
    )
    parser.add_argument("--seed", type=at_least(0), default=1)
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> None:
    names = args.scenes or list(SCENES)
    for name in names:
        if name not in SCENES:
            raise ValueError(f"unknown scene {name!r}: choose from {', '.join(SCENES)}")
    with saved_figure(args.out) as figure:
        figure.set_size_inches(2.9 * len(names) + 0.4, 5.8)
        panels = figure.subplots(2, len(names), squeeze=False)
        for name, (before, after) in zip(names, panels.T, strict=True):
            outcome = SCENES[name](np.random.default_rng(args.seed), before, after)
            before.set_title(f"{name}: before")
            after.set_title("after")
            print(f"{name}: {outcome.story}")
            print(f"  {'':<10}{'true Hz':>12}{'estimated Hz':>14}{'error Hz':>12}")
            for label, true, estimated in outcome.rows:
                print(f"  {label:<10}{true:>12.1f}{estimated:>14.1f}{estimated - true:>12.1f}")
            print()
    print(f"saved {args.out}")
