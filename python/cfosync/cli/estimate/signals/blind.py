"""Continuous OFDM without pilots."""

from pathlib import Path
from typing import Any

from .... import blind_cfo, cfo_corrector
from ...arguments import at_least, carrier_bins
from ..summary import Track
from .base import Options, Signal


class Blind(Signal):
    name = "blind"
    help = "any OFDM signal, from its FFT size and prefix length alone"
    noun, sought = "window", "OFDM signal"
    hint = "Check --fft-len and --cp-len at this sample rate; more --symbols finds weaker signals."

    @staticmethod
    def add_options(options: Options) -> None:
        add = options.add_argument
        add("--fft-len", type=at_least(0), required=True)
        add("--cp-len", type=at_least(0), required=True)
        add("--carriers", help="the used bins, like -26..-1,1..26: resolves whole subcarriers")
        add("--symbols", type=at_least(0), default=140, help="in a window (default: 140)")
        add("--method", choices=("mle", "prefix", "fnn"), help="default: mle, or fnn with --model")
        add("--model", type=Path, metavar="FILE.onnx", help="instead of the shipped network")

    def build(self) -> list[Any]:
        args = self.args
        estimator = blind_cfo(
            args.fft_len,
            args.cp_len,
            args.carriers and carrier_bins(args.carriers),
            args.method or ("fnn" if args.model else "mle"),
            model=args.model,
            symbols=args.symbols,
        )
        return [estimator, cfo_corrector()] if self.corrects_in_line else [estimator]

    def describe(self, track: Track) -> dict[str, str]:
        return super().describe(track) | self.describe_ambiguity(track, 1 / self.args.fft_len)
