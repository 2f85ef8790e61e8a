"""A known carrier or a pilot tone."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from .... import cfo_corrector, iq_corrector, ls_dft_cfo
from ...arguments import at_least, hertz, positive_hertz
from ..carriers import label_carriers, main_carrier
from ..summary import Summary, Track
from ..trend import Trend, fit_trend
from .base import Consumer, Options, Signal
from .tone_blocks import RecordGate, SpectrumTap
from .tone_findings import advise, describe_image, describe_trend

_USUAL_WINDOW = 4096
_FOLLOWED_BINS = 32  # `correct` takes what is nearer to the carrier for a jump or a wobble of it
_NOTABLE_SHARE = 0.02  # of windows left out: fewer are ordinary outliers


class Tone(Signal):
    name = "tone"
    help = "a known carrier or pilot tone, beside its IQ image and DC"
    noun, sought = "window", "tone"
    hint = (
        "Check --tone-freq and --max-cfo. A longer --fft-len finds weaker tones; one at exactly "
        "0 Hz needs --mismatch none."
    )
    _course: np.ndarray | None = None  # the main carrier's, in rows: offset, cfo
    extra_keys = ("image_dbc", "image_floor_dbc", "gain_db", "phase_deg", "dc_i", "dc_q")
    table_keys = ("image_dbc",)

    @staticmethod
    def add_options(options: Options) -> None:
        add = options.add_argument
        add(
            "--tone-freq",
            type=hertz,
            default=0.0,
            metavar="HZ",
            help="where the tone should be, from the centre of the recording (default: 0)",
        )
        add("--fft-len", type=at_least(1), help=f"samples a window (default: {_USUAL_WINDOW})")
        add("--hop", type=at_least(1), default=0, help="from window to window (default: a window)")
        add("--max-cfo", type=positive_hertz, metavar="HZ", help="search only this far")
        add("--method", choices=("mle", "ls_dft"), default="mle")
        add("--mismatch", choices=("rx", "tx", "none"), default="rx", help="who makes the image")
        add("--l0", type=at_least(0), default=3, help="bins either side of the peak, for ls_dft")

    def _window(self) -> int:
        return self.args.fft_len or max(
            min(_USUAL_WINDOW, (not self.source.live and self.samples) or _USUAL_WINDOW), 32
        )

    def build_key(self) -> Hashable:
        return super().build_key(), self._window()

    def build(self) -> list[Any]:
        args, rate = self.args, self.rate
        if abs(args.tone_freq) > rate / 2:
            raise ValueError(
                f"--tone-freq must be within {rate / 2:g} Hz: it counts from the centre, "
                "or from --signal-freq"
            )
        estimator = ls_dft_cfo(
            self._window(),
            args.tone_freq,
            args.method,
            self._mismatch,
            samp_rate=rate,
            hop=args.hop,
            max_cfo=args.max_cfo,
            l0=args.l0,
        )
        if not self.correct:
            return [estimator]
        image = [iq_corrector()] if self._image_from_records else []
        return [estimator, *image, RecordGate(self.applies)] + [
            cfo_corrector()
        ] * self.corrects_in_line

    @property
    def _mismatch(self) -> str:
        """The receiver's image mirrors about the source's centre, which tuning has moved."""
        return "none" if self.tuning.freq and self.args.mismatch == "rx" else self.args.mismatch

    @property
    def _image_from_records(self) -> bool:
        return self.args.remove_image and self._mismatch == "rx" and not self.tuning

    def cleaners(self) -> list[Any]:
        return [] if self._image_from_records else super().cleaners()

    def cleans_dc(self) -> bool:
        return self.args.remove_dc  # the tone itself may lie there

    def survey(self, blocks: list[Any], read_all: Callable[[Consumer], None]) -> None:
        if not self.correct:
            return
        read_all((summary := Summary()).add)
        # Each tuning has its own offset, and perhaps its own carrier.
        pieces = []
        for track in summary.tracks.values():
            tunings = np.searchsorted(
                self.source.retunes, (track["offset"] + 0.5) * self.tuning.step, "right"
            )
            for part in (track.select(tunings == tuning) for tuning in np.unique(tunings)):
                carrier = part.select(self.kept(part))
                pieces.append([carrier["offset"], carrier["cfo"]])
        self._course = np.concatenate(pieces, axis=1) if pieces else None

    def applies(self, record: dict[str, Any]) -> bool:
        if self._course is None:
            return True
        distance = abs(record["cfo"] - np.interp(record["offset"], *self._course))
        return bool(distance <= _FOLLOWED_BINS / self._window())

    def taps(self) -> list[Any]:
        self._spectrum = SpectrumTap(min(self._window(), _USUAL_WINDOW))
        return [self._spectrum] if self.args.plot else []

    def _window_snr(self, track: Track) -> np.ndarray:
        return 10 ** (track["snr_db"] / 10) * self._window()

    def kept(self, track: Track) -> np.ndarray:
        hertz, stds = track["cfo_hz"], track["cfo_std"] * self.rate
        two_bins = 2 * self.rate / self._window()
        labels = label_carriers(track["offset"], hertz, np.minimum(stds, two_bins), two_bins)
        return main_carrier(labels, hertz, stds, np.log1p(self._window_snr(track)))

    def _trend(self, track: Track) -> Trend:
        rate, window = self.rate, self._window()
        shared = window / min(self.args.hop or window, window)
        return fit_trend(track["offset"] / rate, track["cfo_hz"], track["cfo_std"] * rate, shared)

    def describe(self, track: Track) -> dict[str, str]:
        kept = self.kept(track)
        carrier = track.select(kept)
        trend = self._trend(carrier)
        lines = describe_trend(trend)
        if (others := 1 - kept.mean()) > _NOTABLE_SHARE:
            lines["left out"] = (
                f"{others:.0%} of the windows hold jumps or other signals (--max-cfo)"
            )
        nominal = (self.centre or 0) + self.args.tone_freq
        ppm = 1e6 * trend.value / nominal if self.centre and nominal > 0 else None
        lines |= super().describe(carrier) | describe_image(carrier)
        return lines | advise(carrier, self._window_snr(carrier), ppm)

    def draw_detail(self, axes: Any, tracks: list[Track]) -> None:
        power, rate = self._spectrum.power, self.rate
        level = 10 * np.log10(np.maximum(power / (power.max() or 1), 1e-14))
        hertz_axis = np.fft.fftshift(np.fft.fftfreq(len(power), 1 / rate))
        axes.plot(hertz_axis, np.fft.fftshift(level), lw=0.7)
        for track in tracks:
            tone = self.args.tone_freq + self._trend(track).value
            image = {"rx": -tone, "tx": tone - 2 * self.args.tone_freq}.get(self._mismatch)
            for label, place, colour in (("tone", tone, "C2"), ("image", image, "C3")):
                if place is not None:
                    place = (place + rate / 2) % rate - rate / 2
                    axes.axvline(
                        place, color=colour, lw=3, alpha=0.35, label=f"{label}, {place:.1f} Hz"
                    )
            axes.legend(fontsize="small")
        axes.set(xlabel="frequency from the centre (Hz)", ylabel="power (dB)")
