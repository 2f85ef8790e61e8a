# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing and Frequency Synchronization for 1-bit Massive MU-MIMO-OFDM Downlink."""

import numpy as np

from ..sim import channel, downlink
from .figure import Figure, Key, Options, Panel, Samples, Table, crossing, curve

_DACS = {"1-bit": True, "ideal": False}
_SNRS = (-15, -12.5, -10, -7.5, -5, -2.5, 0, 2.5)


def sindr_trial(rng: np.random.Generator, _: None, _options: Options) -> Samples:
    channels = channel.noise(rng, 8, 128)
    cases: dict[Key, tuple[int, float]] = {
        ("timing", f"CFO {e}", t): (t, e) for e in (0, 0.2) for t in range(-24, 25, 4)
    }
    cases |= {("CFO", f"timing {t}", e / 10): (t, e / 10) for t in (0, 12) for e in range(-5, 6)}
    samples: Samples = {}
    for dac, one_bit in _DACS.items():
        measured = downlink.simulated_sindr(rng, channels, list(cases.values()), one_bit)
        for ((panel, name, x), case), ratios in zip(cases.items(), measured, strict=True):
            samples[panel, f"{dac}, {name}: (18)", x] = downlink.sindr(
                channels, 1, *case, one_bit
            ).mean()
            samples[panel, f"{dac}, {name}: simulated", x] = ratios.mean()
    return samples


def _sindr_verdict(table: Table) -> str:
    gap = max(
        abs(p.value - table[a, n.replace("simulated", "(18)"), x].value)
        for (a, n, x), p in table.items()
    )
    return (
        f"(18) and the simulation differ by {gap:.2f} dB at most; the paper says that they match."
    )


def _added_offsets(
    options: Options, link: downlink.Downlink, heard: downlink.Reception, timing: np.ndarray
) -> dict[str, np.ndarray]:
    """In subcarriers, from the samples after each start that Schmidl-Cox found."""
    if not options.added:
        return {}
    length = (downlink.DATA_SYMBOLS + 2) * (link.fft_len + link.cp_len)
    starts = heard.starts + np.nan_to_num(timing).astype(int)
    bursts = heard.samples.take(starts[:, None] + np.arange(length), mode="clip")
    found = options.added_estimates(bursts, timing.shape, fft_len=link.fft_len, cp_len=link.cp_len)
    return {
        name: np.where(np.isnan(timing), np.nan, cfo * link.fft_len) for name, cfo in found.items()
    }


def sync_trial(rng: np.random.Generator, _: None, options: Options) -> Samples:
    link, seed = downlink.Downlink(rng), rng.integers(1 << 30)
    samples: Samples = {}
    for dac, one_bit in _DACS.items():
        clean, same = link.at_users(one_bit), np.random.default_rng(seed)
        for snr in (-20, -17.5, *_SNRS):
            heard = link.receive(same, clean, snr)
            timing, cfo, _extra = link.synchronise(heard, refine_symbols=0)
            refined = link.synchronise(heard, refine_symbols=11)[1]
            samples["timing", dac, snr] = timing**2
            samples["missed bursts", dac, snr] = 100 * np.isnan(timing)
            for name, found in _added_offsets(options, link, heard, timing).items():
                samples["CFO", f"{dac}, {name}", snr] = (found - heard.cfo) ** 2
            samples["CFO", dac, snr] = (cfo - heard.cfo) ** 2
            samples["CFO", f"{dac}, with later prefixes", snr] = (refined - heard.cfo) ** 2
            samples["CFO", f"{dac}, closed form", snr] = downlink.closed_form_variance(
                clean, snr, 2048
            )
    return samples


def _sync_verdict(table: Table) -> str:
    snrs, errors = curve(table, "CFO", "ideal")
    gaps = [
        crossing(table, "CFO", "1-bit", error) - snr
        for snr, error in zip(snrs, errors, strict=True)
        if snr in _SNRS
    ]
    missed = table["missed bursts", "1-bit", -20].value
    return (
        f"1-bit DACs cost {np.nanmean(gaps):.1f} dB in CFO error; the paper says about 2 dB. "
        f"The errors are of the bursts found, and at -20 dB {missed:.0f}% are missed."
    )


def ber_trial(rng: np.random.Generator, _: None, options: Options) -> Samples:
    link = downlink.Downlink(rng)
    samples: Samples = {}
    for dac, one_bit in _DACS.items():
        clean = link.at_users(one_bit)
        for snr in _SNRS[2:]:
            heard = link.receive(rng, clean, snr)
            timing, cfo, _extra = link.synchronise(heard, refine_symbols=0)
            samples["", f"{dac}, Schmidl-Cox", snr] = link.bit_errors(heard, timing, cfo)
            samples["", f"{dac}, phase tracked", snr] = link.bit_errors(heard, timing, cfo, True)
            for name, found in _added_offsets(options, link, heard, timing).items():
                samples["", f"{dac}, {name}", snr] = link.bit_errors(heard, timing, found)
            samples["", f"{dac}, perfect sync (bound)", snr] = link.bit_errors(
                heard, np.zeros(8), heard.cfo
            )
    return samples


def _ber_verdict(table: Table) -> str:
    plain, tracked, perfect = (
        table["", f"1-bit, {name}", 0].value
        for name in ("Schmidl-Cox", "phase tracked", "perfect sync (bound)")
    )
    return (
        f"1-bit BER at 0 dB is {plain:.2e}, {tracked:.2e} with phase tracking and "
        f"{perfect:.2e} with perfect sync; the paper calls the loss moderate."
    )


FIGURES = (
    Figure(
        "downlink-1",
        "1-bit downlink, Fig. 1: SINDR with residual offsets",
        {
            "timing": Panel("residual timing offset (samples)", "SINDR (dB)", "db"),
            "CFO": Panel("residual CFO (subcarriers)", "SINDR (dB)", "db"),
        },
        sindr_trial,
        [None],
        (10, 100),
        _sindr_verdict,
        compares_estimators=False,
    ),
    Figure(
        "downlink-2",
        "1-bit downlink, Fig. 2: Schmidl-Cox errors",
        {
            "timing": Panel("SNR (dB)", "rms error (samples)", "rms"),
            "CFO": Panel("SNR (dB)", "rms error (subcarriers)", "rms"),
            "missed bursts": Panel("SNR (dB)", "% of those sent", "linear"),
        },
        sync_trial,
        [None],
        (4, 40),
        _sync_verdict,
    ),
    Figure(
        "downlink-3",
        "1-bit downlink, Fig. 3: uncoded QPSK",
        {"": Panel("SNR (dB)", "bit error rate")},
        ber_trial,
        [None],
        (4, 30),
        _ber_verdict,
    ),
)
