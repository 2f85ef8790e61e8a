"""A known carrier or a pilot tone."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from ... import cfo_corrector, ls_dft_cfo
from ..arguments import at_least, hertz, positive_hertz
from ..rows import decimals_for
from ..summary import Summary, Track
from ..trend import fit_trend
from .base import Options, Signal

_USUAL_WINDOW = 4096


class _SpectrumTap(gr.sync_block):
    """Sums the power spectra of windows spread over the stream."""

    def __init__(self, length: int) -> None:
        super().__init__("spectrum_tap", [np.complex64], None)
        self.set_output_multiple(length)
        self.power = np.zeros(length)
        self._taper = np.blackman(length)

    def work(self, inputs: Sequence[np.ndarray], _outputs: Sequence[np.ndarray]) -> int:
        windows = inputs[0].reshape(-1, len(self.power))[:8]
        windows = windows[np.isfinite(windows).all(axis=1)]
        self.power += (np.abs(np.fft.fft(windows * self._taper)) ** 2).sum(axis=0)
        return len(inputs[0])


class Tone(Signal):
    name = "tone"
    help = "a known carrier or pilot tone, beside its IQ image and DC"
    noun = "window"
    hint = "A longer --fft-len finds weaker tones; a tone at exactly 0 Hz needs --mismatch none."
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
            min(_USUAL_WINDOW, (not self.source.live and self.source.samples) or _USUAL_WINDOW), 32
        )

    def build(self) -> list[Any]:
        args, rate = self.args, self.source.rate
        if abs(args.tone_freq) > rate / 2:
            raise ValueError(
                f"--tone-freq must be within {rate / 2:g} Hz: it counts from the recording's centre"
            )
        estimator = ls_dft_cfo(
            self._window(),
            args.tone_freq,
            args.method,
            args.mismatch,
            samp_rate=rate,
            hop=args.hop,
            max_cfo=args.max_cfo,
            l0=args.l0,
        )
        return [estimator, cfo_corrector()] if self.correct else [estimator]

    def taps(self) -> list[Any]:
        self._spectrum = _SpectrumTap(min(self._window(), _USUAL_WINDOW))
        return [self._spectrum] if self.args.plot else []

    def _trend(self, track: Track) -> Any:
        rate, window = self.source.rate, self._window()
        shared = window / min(self.args.hop or window, window)
        return fit_trend(track["offset"] / rate, track["cfo_hz"], track["cfo_std"] * rate, shared)

    def describe(self, track: Track) -> dict[str, str]:
        trend = self._trend(track)
        digits = decimals_for(trend.value_std)
        lines = {"offset": f"{trend.value:+.{digits}f} Hz +- {trend.value_std:.{digits}f}"}
        lines["drift"] = "unknown: too few windows"
        if trend.slope is not None:
            digits = decimals_for(trend.slope_std)
            lines["drift"] = f"{trend.slope:+.{digits}f} Hz/s +- {trend.slope_std:.{digits}f}"
        if (others := 1 - trend.kept.mean()) > 0.02:
            lines["left out"] = f"{others:.0%} of the windows hold other signals: see --max-cfo"
        lines |= super().describe(track)
        clear = track["image_floor_dbc"] < np.nan_to_num(track["image_dbc"]) - 6
        if (clear := clear & trend.kept).any():
            image, gain, phase = (
                np.median(track[k][clear]) for k in ("image_dbc", "gain_db", "phase_deg")
            )
            lines["image"] = f"{image:.1f} dBc"
            if np.isfinite(gain):
                lines["image"] += f" (gain {gain:+.2f} dB, phase {phase:+.2f} degrees)"
        if (carrier := (self.source.freq or 0) + self.args.tone_freq) > 0 and self.source.freq:
            ppm = 1e6 * trend.value / carrier
            side, pace = ("above", "slow") if ppm > 0 else ("below", "fast")
            lines["ppm"] = f"{ppm:+.3f}: the tone appears {side} where it should be"
            lines["correction"] = (
                f"{-ppm:+.3f} ppm: if the tone is true, the receiver's oscillator runs {pace}. "
                "Add this to its ppm setting (positive for fast, as in rtl_sdr -p)."
            )
        return lines

    def draw_detail(self, axes: Any, summary: Summary) -> None:
        power, rate = self._spectrum.power, self.source.rate
        level = 10 * np.log10(np.maximum(power / (power.max() or 1), 1e-14))
        hertz_axis = np.fft.fftshift(np.fft.fftfreq(len(power), 1 / rate))
        axes.plot(hertz_axis, np.fft.fftshift(level), lw=0.7)
        for track in summary.tracks.values():
            tone = self.args.tone_freq + self._trend(track).value
            image = {"rx": -tone, "tx": tone - 2 * self.args.tone_freq}.get(self.args.mismatch)
            for label, place, colour in (("tone", tone, "C2"), ("image", image, "C3")):
                if place is not None:
                    place = (place + rate / 2) % rate - rate / 2
                    axes.axvline(
                        place, color=colour, lw=3, alpha=0.35, label=f"{label}, {place:.1f} Hz"
                    )
            axes.legend(fontsize="small")
        axes.set(xlabel="frequency from the centre (Hz)", ylabel="power (dB)")
