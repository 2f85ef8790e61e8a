# SPDX-License-Identifier: GPL-3.0-or-later
"""`cfosync calibrate`."""

import argparse
import contextlib
import json
from pathlib import Path

from ...io.atomic import refuse_overwrite
from ...io.recording import Recording
from ..arguments import Subparsers, hertz
from ..picture import saved_figure
from ..source import SOURCE_HELP, add_source_options, open_source
from .plot import draw_evidence
from .report import as_lines, as_object
from .signals import CARRIER, NAMES, needs, recognise
from .stretch import read_stretch
from .verdict import judge

_WIDEST_SIGNAL = 20e6  # Hz: LTE


def register(commands: Subparsers) -> None:
    text = "measure a radio's error in ppm on LTE, DAB, DVB-T, GSM or a carrier"
    parser = commands.add_parser("calibrate", help=text, description=f"M{text[1:]}.")
    parser.set_defaults(run=_run)
    parser.add_argument("source", metavar="SOURCE", help=SOURCE_HELP)
    wanted = parser.add_argument_group("signal")
    wanted.add_argument(
        "--signal",
        type=lambda name: name.lower().replace("-", ""),
        choices=NAMES,
        help="look only for this one (default: all but a carrier)",
    )
    wanted.add_argument(
        "--signal-freq",
        type=hertz,
        default=0.0,
        metavar="HZ",
        help="where the transmitter's nominal frequency lies from the source's centre",
    )
    add_source_options(parser, one_channel=True)
    report = parser.add_argument_group("report")
    report.add_argument("--json", action="store_true", help="print one JSON object")
    report.add_argument("--plot", type=Path, metavar="FILE", help="save a plot: .png, .svg, .pdf")


def _nominal_hz(source: Recording, args: argparse.Namespace) -> float:
    if not source.freq:
        raise ValueError(f"{source.name}: its centre frequency is unknown: give --freq, like 806M")
    # A slice of a wide signal need not hold its centre.
    reach = (source.rate + _WIDEST_SIGNAL * (args.signal not in ("gsm", CARRIER))) / 2
    if abs(args.signal_freq) > reach or source.freq + args.signal_freq <= 0:
        raise ValueError(
            f"{source.name}: --signal-freq {args.signal_freq:g} is outside its band. "
            "It counts from the centre"
        )
    return source.freq + args.signal_freq


def _channel(source: Recording, asked: int | None) -> int:
    if (asked or 0) >= source.channels:
        raise ValueError(f"{source.name}: --channel must be below {source.channels}")
    return asked or 0


def _run(args: argparse.Namespace) -> None:
    source = open_source(args.source, args)
    nominal_hz, channel = _nominal_hz(source, args), _channel(source, args.channel)
    refuse_overwrite([args.plot] if args.plot else [], source.paths)
    with saved_figure(args.plot) if args.plot else contextlib.nullcontext() as figure:
        width, seconds = needs(args.signal, nominal_hz)
        stretch = read_stretch(source, channel, nominal_hz, width, args.duration or seconds)
        verdict = judge(recognise(stretch, args.signal), args.signal, nominal_hz)
        if figure:
            draw_evidence(figure, verdict, stretch)
    if args.json:
        print(json.dumps(as_object(verdict, stretch), allow_nan=False))
    else:
        print("\n".join(as_lines(verdict, stretch)))
