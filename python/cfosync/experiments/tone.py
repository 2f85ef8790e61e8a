# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimation of CFO Plagued by IQ Mismatch Using Least-Squares Interpolation of the DFT."""

import timeit
from functools import partial
from typing import Any

import numpy as np

from .. import tone
from .._core.ofdm_layout import centred_carriers
from .._core.waveform import demodulate, modulate
from ..sim import channel
from ..sim import tone as sim_tone
from . import tone_rivals
from .figure import Figure, Options, Panel, Samples, Table, curve, draw_bars

_N, _PILOT, _PER_PPM = 1024, 17.5e3 / 20e6, 2400 / 20e6
_LEFT_OUT = "POIE, whose equations we could not obtain."
_RIVALS = {
    "parabolic": tone_rivals.parabolic,
    "zero-padded": tone_rivals.zero_padded,
    "one-tone LS": tone_rivals.one_tone_ls,
    "CLSE": tone_rivals.clse,
}
_METHODS = {"LS-DFT": "ls_dft", "mle (ours)": "mle"}
_PAPER_COUNTS = {
    "parabolic": 20_517,
    "zero-padded": 586_626,
    "CLSE": 20_780,
    "NLSE": 120_832,
    "POIE": 1_300,
    "LS-DFT": 22_720,
}
_COUNTS, _TIMES = "real multiplications", "microseconds a frame, on this machine"


def _signals(
    rng: np.random.Generator, cfo: np.ndarray, snr_db: float, mismatch: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A pilot tone and a short preamble for each offset, and the bound for the first few tones."""
    noise_power = channel.from_db(-snr_db)
    wanted, image = sim_tone.pilot_parts(rng, _N, _PILOT, cfo, mismatch)
    frames = wanted + image + channel.noise(rng, len(cfo), _N, power=noise_power)
    preambles = sim_tone.short_preamble(rng, cfo, mismatch)
    preambles += channel.noise(rng, *preambles.shape, power=noise_power)
    bound = sim_tone.cramer_rao_bound(wanted[:20], image[:20], noise_power)
    return frames.astype(np.complex64), preambles, bound


def _errors(
    rng: np.random.Generator,
    options: Options,
    count: int,
    snr_db: float,
    ppm: float | None,
    mismatch: tuple[float, ...],
) -> dict[str, np.ndarray]:
    """Each estimator's errors in bins, and the bound's root."""
    cfo = _PER_PPM * (rng.uniform(-50, 50, count) if ppm is None else np.full(count, ppm))
    frames, preambles, bound = _signals(rng, cfo, snr_db, mismatch)
    found = {name: rival(frames) - _PILOT for name, rival in _RIVALS.items()}
    found["NLSE"] = tone_rivals.nlse(preambles)
    found |= {name: tone.estimate(frames, _PILOT, way, "tx").cfo for name, way in _METHODS.items()}
    found |= options.added_estimates(frames, cfo.shape, tone_freq=_PILOT)
    errors = {name: _N * ((guess - cfo + 0.5) % 1 - 0.5) for name, guess in found.items()}
    return {**errors, "bound": _N * np.sqrt(bound)}


def mse_trial(
    axis: str, case: tuple[float, ...], rng: np.random.Generator, x: float, options: Options
) -> Samples:
    scenes: dict[str, tuple[float, float | None, tuple[float, ...]]] = {
        "snr": (x, None, case),
        "cfo": (40, x, case),
        "gain": (40, 25, (x, case[1])),
        "phase": (40, 25, (case[0], x)),
    }
    errors = _errors(rng, options, 250, *scenes[axis])
    return {("", name, x): error**2 for name, error in errors.items()}


def _mse_verdict(table: Table) -> str:
    levels = {
        name: 10 * np.log10(curve(table, "", name)[1])
        for name in ("LS-DFT", "CLSE", "mle (ours)", "bound")
    }
    lead, gap = levels["CLSE"] - levels["LS-DFT"], levels["mle (ours)"] - levels["bound"]
    return (
        f"LS-DFT leads CLSE by {lead.min():.0f} to {lead.max():.0f} dB; the paper says "
        f"that it always leads. Our default is within {gap.max():.1f} dB of the bound."
    )


def constellation_trial(rng: np.random.Generator, _: None, options: Options) -> Samples:
    errors = _errors(rng, options, 200, 40, 25, sim_tone.FILTERED_CASE_B)
    samples: Samples = {}
    for name in ("one-tone LS", "CLSE", *_METHODS, *(added.curve for added in options.added)):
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
    before, after = (table["", name, 0].value for name in ("CLSE", "LS-DFT"))
    return f"EVM is {before:.1f} dB after CLSE and {after:.1f} dB after LS-DFT, in simulation."


def cost_trial(rng: np.random.Generator, _: None, _options: Options) -> Samples:
    cfo = _PER_PPM * rng.uniform(-50, 50, 200)
    frames, preambles, _bound = _signals(rng, cfo, 30, sim_tone.FILTERED_CASE_B)
    calls: dict[str, Any] = {
        f"{name}, in NumPy": partial(rival, frames)
        for name, rival in _RIVALS.items()
        if name in _PAPER_COUNTS
    }
    calls["NLSE, in NumPy"] = partial(tone_rivals.nlse, preambles)
    for name, method in _METHODS.items():
        calls[f"{name}, in C++"] = partial(tone.estimate, frames, _PILOT, method, "tx")
    samples: Samples = {(_COUNTS, name, 0): count for name, count in _PAPER_COUNTS.items()}
    for name, call in calls.items():
        samples[_TIMES, name, 0] = 1e6 * min(timeit.repeat(call, number=1, repeat=7)) / len(cfo)
    return samples


def _draw_costs(canvas: Any, table: Table) -> None:
    counts, times = canvas.subplots(1, 2)
    draw_bars(counts, table, _COUNTS, lambda _: True)
    draw_bars(times, table, _TIMES, lambda _: False)


def _cost_verdict(table: Table) -> str:
    ours, parabolic = (table[_TIMES, n, 0].value for n in ("LS-DFT, in C++", "parabolic, in NumPy"))
    return (
        f"LS-DFT takes {ours:.1f} microseconds a frame and the parabola {parabolic:.1f}; "
        "the paper counts 11% more multiplications for LS-DFT."
    )


_SWEEPS = (
    (5, "snr", "SNR (dB)", "case A", sim_tone.CASE_A, range(10, 41, 5)),
    (6, "snr", "SNR (dB)", "case B", sim_tone.FILTERED_CASE_B, range(10, 41, 5)),
    (
        7,
        "gain",
        "gain mismatch (dB)",
        "0.2 degrees, 40 dB",
        (0, 0.2),
        [k / 2 for k in range(-4, 5)],
    ),
    (8, "phase", "phase mismatch (degrees)", "0.02 dB, 40 dB", (0.02, 0), range(-20, 21, 5)),
    (9, "cfo", "CFO (ppm)", "case B, 40 dB", sim_tone.FILTERED_CASE_B, range(-50, 51, 10)),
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
    Figure(
        "tone-table1",
        "LS-DFT, Table 1: the paper's counts, and measured time",
        {_COUNTS: Panel("", ""), _TIMES: Panel("", "")},
        cost_trial,
        [None],
        (1, 1),
        _cost_verdict,
        _LEFT_OUT,
        draw=_draw_costs,
        compares_estimators=False,
    ),
)
