"""What a kind of signal tells the command."""

import argparse
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ....io.arrays import load_array
from ....io.recording import Recording, log
from ..rows import decimals_for
from ..summary import Summary, Track, spread

Options = Any  # an argparse argument group


def listed(path: Path | None) -> list[complex]:
    """The numbers in an optional .npy file."""
    return load_array(path).ravel().tolist() if path else []


class Signal:
    """One kind of signal in one source."""

    name: ClassVar[str]
    help: ClassVar[str]
    noun: ClassVar[str]  # what one record stands for
    sought: ClassVar[str] = ""  # what was looked for, if that is not the noun
    hint: ClassVar[str]  # what to check when nothing is found
    correctable: ClassVar[bool] = True
    all_channels: ClassVar[bool] = False
    surveys: ClassVar[bool] = False  # `correct` reads a file twice, and first calls take_survey
    extra_keys: ClassVar[tuple[str, ...]] = ()
    table_keys: ClassVar[tuple[str, ...]] = ()  # those of them that the table shows

    def __init__(self, args: argparse.Namespace, source: Recording) -> None:
        self.args, self.source = args, source
        self.correct = args.output is not None
        self.channels = list(range(source.channels)) if self.all_channels else [args.channel or 0]
        if self.channels[-1] >= source.channels:
            raise ValueError(f"--channel must be from 0 to {source.channels - 1} for {source.name}")
        if len(self.channels) < source.channels and args.channel is None:
            log.warning("%s has %d channels: using --channel 0", source.name, source.channels)

    @staticmethod
    def add_options(options: Options) -> None:
        pass

    def build(self) -> list[Any]:
        """The blocks, in the order in which the samples pass them."""
        raise NotImplementedError

    def build_key(self) -> Hashable:
        """All that `build` takes from the source. Sources that agree in it share their blocks."""
        return self.source.rate, len(self.channels)

    def record_keys(self, table: bool) -> Sequence[str]:
        """Those beyond the usual ones, for the table or for CSV."""
        return self.table_keys if table else self.extra_keys

    def estimator_of(self, blocks: list[Any]) -> Any:
        return blocks[0]

    def take_survey(self, summary: Summary) -> None:
        pass

    def applies(self, record: dict[str, Any]) -> bool:
        """Whether `correct` removes this record's offset."""
        return True

    def kept(self, track: Track) -> np.ndarray:
        """Which records the summary rests on."""
        return np.ones(len(track["cfo"]), bool)

    def report_fault(self, fault: dict[str, Any]) -> None:
        """For estimators that have a `faults` port."""

    def taps(self) -> list[Any]:
        """Sinks that also get the first channel, as it comes from the source."""
        return []

    def output_count(self) -> int:
        return len(self.channels)

    def summarise(self, summary: Summary) -> list[str]:
        if not summary.tracks:
            return [f"{self.source.name}: no {self.sought or self.noun + 's'} found. {self.hint}"]
        lines = []
        for user, track in sorted(summary.tracks.items()):
            whose = "" if user is None else f", user {user}"
            count = f"{track.count} {self.noun}{'s' * (track.count != 1)}"
            lines += [f"{self.source.name}{whose}: {count}"]
            lines += [f"  {label:<12}{text}" for label, text in self.describe(track).items()]
        return lines

    def describe(self, track: Track) -> dict[str, str]:
        scatter = spread(track["cfo_hz"])
        decimals = decimals_for(scatter or track["cfo_std"][0] * self.source.rate)
        ppm, lowest, highest = track.median("ppm"), track["cfo_hz"].min(), track["cfo_hz"].max()
        return {
            "median": f"{track.median('cfo_hz'):+.{decimals}f} Hz",
            "spread": f"{scatter:.{decimals}f} Hz",
            "extremes": f"{lowest:+.{decimals}f} to {highest:+.{decimals}f} Hz",
            "median std": f"{np.median(track['cfo_std']) * self.source.rate:.{decimals}f} Hz",
            "centre": f"{self.source.freq / 1e6:.9g} MHz" if self.source.freq else "unknown",
            "ppm": "unknown: give --freq" if ppm is None else f"{ppm:+.3f}",
            "median SNR": f"{track.median('snr_db'):.1f} dB",
        }

    def describe_ambiguity(self, track: Track, step: float, advice: str = "") -> dict[str, str]:
        """A line on the records that hold only modulo `step` cycles per sample, if any do."""
        if not (share := np.mean(2 * track["cfo_range"] <= step)):
            return {}
        hertz = step * self.source.rate
        return {"range": f"{share:.0%} of these may be out by a multiple of {hertz:g} Hz{advice}"}

    def draw_detail(self, axes: Any, tracks: list[Track]) -> None:
        for track in tracks:
            axes.plot(track["offset"] / self.source.rate, track["snr_db"], ".")
        axes.set(xlabel="time (s)", ylabel="SNR (dB)")
