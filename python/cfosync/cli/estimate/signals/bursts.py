"""OFDM bursts with a preamble."""

from pathlib import Path
from typing import Any

from .... import schmidl_cox, wifi_sync
from ...arguments import at_least
from ..summary import Track
from .base import Options, Signal, listed


class Wifi(Signal):
    name = "wifi"
    help = "802.11 OFDM packets, sampled at the channel's width"
    noun = "packet"
    hint = "Check --datatype, and that the recording's rate is the channel's width."

    def build(self) -> list[Any]:
        return [wifi_sync(self.correct)]


class SchmidlCox(Signal):
    name = "schmidl-cox"
    help = "OFDM bursts whose first symbol has two equal halves"
    noun = "burst"
    hint = "Check --datatype, --fft-len and --cp-len."
    all_channels = True
    extra_keys = table_keys = ("metric",)

    @staticmethod
    def add_options(options: Options) -> None:
        options.add_argument("--fft-len", type=at_least(1), default=64, help="default: 64")
        options.add_argument("--cp-len", type=at_least(0), help="default: a quarter of the FFT")
        options.add_argument(
            "--even-carriers",
            action="store_true",
            help="the preamble fills the even carriers (GNU Radio's fills the odd ones)",
        )
        options.add_argument(
            "--false-alarm-rate", type=float, default=1e-7, metavar="P", help="per sample: 1e-7"
        )
        options.add_argument(
            "--sync-word2",
            type=Path,
            metavar="FILE.npy",
            help="the second symbol's carriers, DC in the middle: resolves whole subcarriers",
        )

    def build(self) -> list[Any]:
        args = self.args
        return [
            schmidl_cox(
                args.fft_len,
                args.fft_len // 4 if args.cp_len is None else args.cp_len,
                args.even_carriers,
                len(self.channels),
                self.correct,
                false_alarm_rate=args.false_alarm_rate,
                sync_word2=listed(args.sync_word2),
            )
        ]

    def describe(self, track: Track) -> dict[str, str]:
        advice = "" if self.args.sync_word2 else ": see --sync-word2"
        return super().describe(track) | self.describe_ambiguity(
            track, 2 / self.args.fft_len, advice
        )
