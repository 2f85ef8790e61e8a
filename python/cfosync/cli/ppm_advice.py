# SPDX-License-Identifier: GPL-3.0-or-later
"""What to type into a radio's software once its error is known."""


def advice_lines(ppm: float) -> dict[str, str]:
    """Labelled lines for a signal that appears `ppm` above where it should be."""
    pace = "slow" if ppm > 0 else "fast"
    return {
        "correction": f"{-ppm:+.3f} ppm: if the signal is true, the receiver's oscillator runs "
        f"{pace}.",
        # An RTL-SDR is told its crystal's error; gr-osmosdr scales what others are tuned to.
        "RTL-SDR": f"{-ppm:+.3f} ppm: add this to its setting (rtl_sdr -p takes {round(-ppm)})",
        "others": f"{ppm:+.3f} ppm: add this for a HackRF, Airspy or USRP in gqrx or gr-osmosdr",
    }
