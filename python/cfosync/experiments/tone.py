# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimation of CFO Plagued by IQ Mismatch Using Least-Squares Interpolation of the DFT."""

from functools import partial
from typing import Any

import numpy as np

from .. import tone
from .._core.ofdm_layout import centred_carriers
from .._core.waveform import demodulate, modulate
from ..sim import channel
from ..sim import tone as sim_tone
from .figure import Figure, Panel, Samples, Table, curve

_N, _PILOT, _PER_PPM = 1024, 17.5e3 / 20e6, 2400 / 20e6
_LEFT_OUT = "NLSE and POIE: they need an OFDM preamble and settings that the paper does not give."


def _around_peak(frames: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
    spectrum = np.fft.fft(frames)
    peak = np.abs(spectrum).argmax(axis=1)
    return peak, np.take_along_axis(
        spectrum, (peak[:, None] + np.arange(-reach, reach + 1)) % _N, 1
    )


def parabolic(frames: np.ndarray) -> np.ndarray:
    peak, bins = _around_peak(frames, 1)
    below, at, above = np.abs(bins).T
    return peak + (above - below) / (4 * at - 2 * below - 2 * above)


def zero_padded(frames: np.ndarray) -> np.ndarray:
    """The peak of a 20 times longer DFT, which lies within a bin of the short one's."""
    peak, steps = _around_peak(frames, 0)[0], np.arange(-20, 21) / 20
    fine = channel.shift(frames, -peak / _N) @ channel.shift(np.ones(_N), -steps / _N).T
    return peak + steps[np.abs(fine).argmax(axis=1)]


def one_tone_ls(frames: np.ndarray) -> np.ndarray:
    """Least squares on R(l) = c W^l R(l) + b over seven bins."""
    peak, bins = _around_peak(frames, 3)
    turned = bins * np.exp(-2j * np.pi * np.arange(-3, 4) / _N)
    turned -= turned.mean(axis=1, keepdims=True)
    return peak + _N / (2 * np.pi) * np.angle(np.sum(turned.conj() * bins, axis=1))


def _errors(
    rng: np.random.Generator,
    count: int,
    snr_db: float,
    ppm: float | None,
    mismatch: tuple[float, float],
) -> dict[str, np.ndarray]:
    """Each estimator's errors in bins, and the bound's root."""
    cfo = _PER_PPM * (rng.uniform(-50, 50, count) if ppm is None else np.full(count, ppm))
    wanted, image = sim_tone.pilot_parts(rng, _N, _PILOT, cfo, mismatch)
    frames = wanted + image + channel.noise(rng, count, _N, power=channel.from_db(-snr_db))
    places = {
        "parabolic": parabolic(frames),
        "zero-padded": zero_padded(frames),
        "one-tone LS": one_tone_ls(frames),
    }
    for name, method in ("LS-DFT", "ls_dft"), ("mle (ours)", "mle"):
        places[name] = _N * (_PILOT + tone.estimate(frames, _PILOT, method, "tx").cfo)
    errors = {
        name: (at - _N * (_PILOT + cfo) + _N / 2) % _N - _N / 2 for name, at in places.items()
    }
    bound = sim_tone.cramer_rao_bound(wanted[:20], image[:20], channel.from_db(-snr_db))
    return {**errors, "bound": _N * np.sqrt(bound)}


def mse_trial(
    axis: str, case: tuple[float, float], rng: np.random.Generator, x: float, _quick: bool
) -> Samples:
    scenes: dict[str, tuple[float, float | None, tuple[float, float]]] = {
        "snr": (x, None, case),
        "cfo": (40, x, case),
        "gain": (40, 25, (x, case[1])),
        "phase": (40, 25, (case[0], x)),
    }
    return {("", name, x): error**2 for name, error in _errors(rng, 250, *scenes[axis]).items()}


def _mse_verdict(table: Table) -> str:
    levels = {
        name: 10 * np.log10(curve(table, "", name)[1])
        for name in ("LS-DFT", "one-tone LS", "mle (ours)", "bound")
    }
    lead, gap = levels["one-tone LS"] - levels["LS-DFT"], levels["mle (ours)"] - levels["bound"]
    return (
        f"LS-DFT leads one-tone LS by {lead.min():.0f} to {lead.max():.0f} dB; the paper says "
        f"that it always leads. Our default is within {gap.max():.1f} dB of the bound."
    )


def constellation_trial(rng: np.random.Generator, _: None, _quick: bool) -> Samples:
    errors = _errors(rng, 200, 40, 25, sim_tone.CASE_B)
    samples: Samples = {}
    for name in ("one-tone LS", "LS-DFT", "mle (ours)"):
        samples["", name, 0] = [
            np.mean(np.abs(np.subtract(*_received(rng, e))) ** 2) for e in errors[name][:20]
        ]
        samples["residual", name, 0] = errors[name] ** 2
    return samples


def _received(rng: np.random.Generator, error_bins: float) -> tuple[np.ndarray, np.ndarray]:
    """Twenty 16-QAM symbols on 512 carriers after a residual offset, and what was sent."""
    used = centred_carriers(400)
    sent = np.zeros((20, 512), complex)
    sent[:, used] = channel.qam(rng, 16, 20, 400)
    samples = channel.shift(modulate(sent, 32), error_bins / _N)
    heard = demodulate(samples + channel.noise(rng, len(samples), power=1e-4), 512, 32)
    return heard[:, used], sent[:, used]


def _draw_constellations(canvas: Any, table: Table) -> None:
    names = [name for panel, name, _ in table if panel == "residual"]
    for axes, name in zip(canvas.subplots(1, len(names)), names, strict=True):
        heard = _received(np.random.default_rng(1), table["residual", name, 0].value)[0].ravel()
        axes.plot(heard.real, heard.imag, ".", markersize=1)
        axes.set(xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), xlabel="I", ylabel="Q", box_aspect=1)
        axes.set_title(f"{name}: EVM {table['', name, 0].value:.1f} dB", fontsize="small")


def _constellation_verdict(table: Table) -> str:
    before, after = (table["", name, 0].value for name in ("one-tone LS", "LS-DFT"))
    return (
        f"EVM is {before:.1f} dB after one-tone LS and {after:.1f} dB after LS-DFT, in simulation."
    )


_SWEEPS = (
    (5, "snr", "SNR (dB)", "case A", sim_tone.CASE_A, range(10, 41, 5)),
    (6, "snr", "SNR (dB)", "case B", sim_tone.CASE_B, range(10, 41, 5)),
    (
        7,
        "gain",
        "gain mismatch (dB)",
        "0.2 degrees, 40 dB",
        (0, 0.2),
        [k / 2 for k in range(-4, 5)],
    ),
    (8, "phase", "phase mismatch (degrees)", "0.02 dB, 40 dB", (0.02, 0), range(-20, 21, 5)),
    (9, "cfo", "CFO (ppm)", "case B, 40 dB", sim_tone.CASE_B, range(-50, 51, 10)),
    (10, "cfo", "CFO (ppm)", "case A, 40 dB", sim_tone.CASE_A, range(-50, 51, 10)),
)

FIGURES = (
    *(
        Figure(
            f"tone-{number}",
            f"LS-DFT, Fig. {number}: {scene}",
            {"": Panel(label, "MSE (bins squared)")},
            partial(mse_trial, axis, case),
            list(values),
            (1, 8),
            _mse_verdict,
            _LEFT_OUT,
        )
        for number, axis, label, scene, case, values in _SWEEPS
    ),
    Figure(
        "tone-14-15",
        "LS-DFT, Figs. 14 and 15: 16-QAM after each estimator's rms error, case B",
        {"": Panel("", "EVM (dB)", "db"), "residual": Panel("", "rms error (bins)", "rms")},
        constellation_trial,
        [None],
        (1, 8),
        _constellation_verdict,
        draw=_draw_constellations,
    ),
)
