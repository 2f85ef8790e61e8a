"""OFDM bursts with a preamble."""

from pathlib import Path
from typing import Any

from .... import schmidl_cox, wifi_sync
from ...arguments import at_least
from ..rows import decimals_for
from ..summary import Summary, Track
from ..transmitters import Group
from .base import Options, Signal, listed

_MOST_GROUPS = 20  # lines in a summary


class _Bursts(Signal):
    """Each burst may be another transmitter's."""

    def summarise(self, summary: Summary) -> list[str]:
        lines = super().summarise(summary)
        groups = summary.transmitters.groups() if summary.tracks else []
        if len(groups) < 2:
            return lines
        # These would be nobody's.
        pooled = tuple(f"  {label:<12}" for label in ("median", "spread", "ppm"))
        heading, *rest = (line for line in lines if not line.startswith(pooled))
        largest = sorted(groups, key=lambda group: -group.count)[:_MOST_GROUPS]
        shown = [f"  {'group':<12}{self._describe_group(g)}" for g in largest]
        shown += [f"  {'':<12}and {len(groups) - len(largest)} smaller"] * (
            len(groups) > len(largest)
        )
        return [f"{heading} in {len(groups)} groups by offset", *shown, *rest]

    def _describe_group(self, group: Group) -> str:
        source = self.source
        hertz, error = group.cfo * source.rate, group.error * source.rate
        decimals = decimals_for(error)
        ppm = (
            f", {1e6 * hertz / source.freq:+.3f} ppm" if source.freq and not source.retunes else ""
        )
        return f"{group.count} at {hertz:+.{decimals}f} +/- {error:.{decimals}f} Hz{ppm}"


class Wifi(_Bursts):
    name = "wifi"
    help = "802.11 OFDM packets, sampled at the channel's width"
    noun = "packet"
    hint = "Check --datatype, and that the recording's rate is the channel's width."

    def build(self) -> list[Any]:
        return [wifi_sync(self.correct)]


class SchmidlCox(_Bursts):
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
