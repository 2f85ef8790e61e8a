"""What the summary says of a tone, and what to do about it."""

import numpy as np

from ..rows import decimals_for
from ..summary import Track
from ..trend import Trend

_WORST_CRYSTAL_PPM = 150  # the cheapest dongles reach about 100
_CLEAR_QUANTILE = 0.6  # of SNR: fades and glitches lie below
_IMAGE_MARGIN_DB = 6  # above its floor: noise alone passes that in 2% of windows
_MIRRORED_DBC = -3  # no radio's image is this strong
# So few windows, none with this SNR over its whole length, can be false alarms.
_FEW_WINDOWS, _FAINT_WINDOW_SNR = 3, 100


def describe_trend(trend: Trend) -> dict[str, str]:
    digits = decimals_for(trend.value_std)
    offset = f"{trend.value:+.{digits}f} Hz +- {trend.value_std:.{digits}f}"
    lines = {"offset": f"{offset}, at {trend.time:.3g} s", "drift": "unknown: too few windows"}
    if trend.slope is not None:
        digits = decimals_for(trend.slope_std)
        lines["drift"] = f"{trend.slope:+.{digits}f} Hz/s +- {trend.slope_std:.{digits}f}"
    return lines


def _clear_image(carrier: Track) -> tuple[Track, float, float]:
    """The clearest windows, the image in them, and the level above which that is real."""
    clearest = carrier.select(carrier["snr_db"] >= np.quantile(carrier["snr_db"], _CLEAR_QUANTILE))
    image, floor = (float(np.median(clearest[key])) for key in ("image_dbc", "image_floor_dbc"))
    return clearest, image, floor + _IMAGE_MARGIN_DB


def describe_image(carrier: Track) -> dict[str, str]:
    clearest, image, least = _clear_image(carrier)
    if np.isnan(image):
        return {}
    if image < least:
        return {"image": f"none seen above {least:.0f} dBc"}
    gain, phase = clearest.median("gain_db"), clearest.median("phase_deg")
    cause = "" if gain is None else f" (gain {gain:+.2f} dB, phase {phase:+.2f} degrees)"
    return {"image": f"{image:.1f} dBc{cause}"}


def _doubt(carrier: Track, window_snr: np.ndarray, ppm: float | None) -> str | None:
    _, image, least = _clear_image(carrier)
    if image > max(least, _MIRRORED_DBC):
        return "the image is as strong as the tone. Check the sign of --tone-freq"
    if carrier.count < _FEW_WINDOWS and window_snr.max() < _FAINT_WINDOW_SNR:
        return "so few and faint windows may be noise"
    if ppm and abs(ppm) > _WORST_CRYSTAL_PPM:
        return "few oscillators are so far off. Check --freq and --tone-freq"
    return None


def advise(carrier: Track, window_snr: np.ndarray, ppm: float | None) -> dict[str, str]:
    lines, doubt = {}, _doubt(carrier, window_snr, ppm)
    if ppm is not None:
        side, pace = ("above", "slow") if ppm > 0 else ("below", "fast")
        lines["ppm"] = f"{ppm:+.3f}: the tone appears {side} where it should be"
        lines["correction"] = (
            f"{-ppm:+.3f} ppm: if the tone is true, the receiver's oscillator runs {pace}."
        )
        if not doubt:
            # An RTL-SDR is told its crystal's error; gr-osmosdr scales what others are tuned to.
            lines["RTL-SDR"] = f"{-ppm:+.3f} ppm: add this to its setting, as in rtl_sdr -p"
            lines["others"] = (
                f"{ppm:+.3f} ppm: add this for a HackRF, Airspy or USRP in gqrx or gr-osmosdr"
            )
    return lines | ({"DOUBTFUL": doubt} if doubt else {})
