"""`cfosync estimate` and `cfosync correct`."""

import argparse
import contextlib
import os
import stat
import sys
from pathlib import Path
from typing import Any

from ...io.atomic import refuse_overwrite
from ...io.descriptors import STANDARD_OUTPUT, descriptor_named
from ...io.formats import open_recording
from ...io.radios.usrp import PREFIX, RadioSettings, open_usrp
from ...io.recording import Overrides, Recording
from ...io.writer import open_writer, output_paths
from ..arguments import (
    Subparsers,
    at_least,
    finite_number,
    hertz,
    input_files,
    positive_hertz,
    positive_number,
    printable,
)
from ..ending import postscripts
from ..interrupt import deferred_interrupt, watched_outlet
from ..picture import saved_figure
from .pipeline import Pipeline
from .rows import CsvRows, JsonRows, Rows, TableRows
from .signals import SIGNALS, Signal
from .summary import Summary
from .track_plot import draw_tracks


def register(commands: Subparsers) -> None:
    for command, text in (
        ("estimate", "measure the offset in recordings"),
        ("correct", "measure the offset and write the samples without it"),
    ):
        kinds = commands.add_parser(command, help=text, description=text.capitalize() + ".")
        signals = kinds.add_subparsers(metavar="SIGNAL", required=True)
        for signal in SIGNALS:
            if command == "estimate" or signal.correctable:
                parser = signals.add_parser(signal.name, help=signal.help, description=signal.help)
                _add_options(parser, signal, command == "correct")


def _add_options(parser: argparse.ArgumentParser, signal: type[Signal], correct: bool) -> None:
    parser.set_defaults(run=_run, signal=signal, output=None, channel=None)
    parser.add_argument(
        "sources",
        metavar="SOURCE",
        nargs=1 if correct else "+",
        help="a recording, - for standard input, or usrp:DEVICE_ARGS",
    )
    if correct:
        parser.add_argument(
            "output",
            metavar="OUTPUT",
            type=Path,
            help="NAME.sigmf-meta, a raw cf32_le file, or - for standard output",
        )
    signal.add_options(parser.add_argument_group("signal"))

    source = parser.add_argument_group("source (a flag overrides the file)")
    source.add_argument("--rate", type=positive_hertz, metavar="HZ", help="sample rate")
    source.add_argument("--freq", type=positive_hertz, metavar="HZ", help="centre frequency")
    source.add_argument("--datatype", metavar="TYPE", help="cf32_le, ci16_le, ci8, cu8, ...")
    source.add_argument("--trust-datatype", action="store_true", help="however the samples look")
    source.add_argument("--channels", type=at_least(1), metavar="N", help="interleaved channels")
    if not signal.all_channels:
        source.add_argument("--channel", type=at_least(0), metavar="K", help="the one to use")

    source.add_argument(
        "--duration", type=positive_number, metavar="S", help="stop after this long"
    )

    radio = parser.add_argument_group("USRP (it also takes --rate, --freq and --channels)")
    radio.add_argument("--gain", type=finite_number, metavar="DB")
    radio.add_argument("--antenna", metavar="NAME", help="such as RX2 or TX/RX")
    radio.add_argument("--clock-source", metavar="NAME", help="internal, external or gpsdo")
    radio.add_argument("--time-source", metavar="NAME", help="internal, external or gpsdo")
    radio.add_argument("--lo-offset", type=hertz, metavar="HZ", help="moves DC out of the way")

    report = parser.add_argument_group("report")
    style = report.add_mutually_exclusive_group()
    style.add_argument("--json", action="store_true", help="print one JSON record a line")
    style.add_argument("--csv", action="store_true", help="print CSV")
    report.add_argument("--plot", type=Path, metavar="FILE", help="save a plot: .png, .svg, .pdf")


def _open(name: str, args: argparse.Namespace) -> Recording:
    given = Overrides(args.rate, args.freq, args.datatype, args.channels, args.trust_datatype)
    radio = RadioSettings(
        args.gain, args.antenna, args.clock_source, args.time_source, args.lo_offset
    )
    if name.startswith(PREFIX):
        return open_usrp(name, given, radio)
    if radio != RadioSettings():
        raise ValueError(f"{name}: the USRP options are only for a usrp: source")
    return open_recording(name, given)


def _run(args: argparse.Namespace) -> None:
    # Check every source and parameter before the first row is printed.
    signals: list[Signal] = [args.signal(args, _open(name, args)) for name in args.sources]
    alike = {signal.build_key(): signal for signal in signals}
    blocks = {key: signal.build() for key, signal in alike.items()}
    outputs = [*(output_paths(args.output) if args.output else []), *filter(None, [args.plot])]
    recordings = [path for signal in signals for path in signal.source.paths]
    refuse_overwrite(outputs, [*recordings, *input_files(args, but=("output", "plot"))])

    style = JsonRows if args.json else CsvRows if args.csv else TableRows
    keys = signals[0].record_keys(style is TableRows)
    rows = style(keys, several_sources=len(signals) > 1)
    with contextlib.ExitStack() as stack:
        if outputs and descriptor_named(outputs[0]) == STANDARD_OUTPUT:
            _check_piped_samples()
            stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        figure = stack.enter_context(saved_figure(args.plot)) if args.plot else None
        results = [
            (signal, _measure(signal, blocks[signal.build_key()], rows)) for signal in signals
        ]
        if figure:
            draw_tracks(figure, results)


def _check_piped_samples() -> None:
    if sys.stdout.isatty():
        raise ValueError("standard output is a terminal: pipe the samples, or name a file")
    ours, report = (os.fstat(stream.fileno()) for stream in (sys.stdout, sys.stderr))
    if os.path.samestat(ours, report) and not stat.S_ISCHR(ours.st_mode):
        raise ValueError("the report would mix with the samples: send standard error elsewhere")


def _measure(signal: Signal, blocks: list[Any], rows: Rows) -> Summary:
    source, output = signal.source, signal.args.output
    summary = Summary()
    with contextlib.ExitStack() as until_written, contextlib.ExitStack() as stack:
        writer = output and stack.enter_context(open_writer(output, source, len(signal.channels)))
        if writer:
            postscripts.append(writer.whereabouts)
            stack.enter_context(watched_outlet(writer.fileno()))
        if writer and signal.surveys and not source.live:
            Pipeline(signal, blocks).run([(survey := Summary()).add], None)
            signal.take_survey(survey)
        rows.begin(source)
        pipeline = Pipeline(signal, blocks)
        pipeline.run([rows.add, summary.add], writer)
        if writer and source.live:
            # The stream has ended, which is all that a first signal asks.
            until_written.enter_context(deferred_interrupt(lambda: None))
        sys.stdout.flush()
    lines = [printable(line) for line in signal.summarise(summary)]
    lines += [f"  {name:<12}{count}" for name, count in pipeline.mishaps.items()]
    if output and summary.unapplied:
        lines.append(f"  {'not applied':<12}{summary.unapplied} estimates, far from the carrier")
    if output:
        lines.append(printable(f"wrote {' and '.join(map(str, output_paths(output)))}"))
    rows.end(lines)
    return summary
