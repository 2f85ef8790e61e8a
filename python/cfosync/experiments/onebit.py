# SPDX-License-Identifier: GPL-3.0-or-later
"""Deep Learning Based CFO Estimation for Multi-user Massive MIMO with One-Bit ADCs."""

from typing import Any

import numpy as np

from .. import onebit
from .._networks.model import Model
from .._networks.resr import SHIPPED_RESR
from ..learn.resr_scenes import Scenes
from ..sim import onebit as sim_onebit
from .figure import Figure, Options, Panel, Samples, Table, draw_bars
from .training import trained

_SNRS = (-25, -20, -15, -10, -5, 0, 10, 20, 30, 40)
_RANGES = {"the paper's range": sim_onebit.PAPER_RANGE, "full range": sim_onebit.FULL_RANGE}
_PANELS = {name: Panel("SNR (dB)", "MSE ((cycles per pilot) squared)") for name in _RANGES}
_NARROW = next(iter(_RANGES))
_PAPER_SIZES = {
    "ResR": (342_750, 58_607_248),
    "CNN": (398_861_984, 595_778_400),
    "RNN": (16_771_333, 23_918_688),
    "ResD": (33_558_575, 25_909_968),
}


def _blocks(
    rng: np.random.Generator,
    angles: Any,
    antennas: int,
    snr: float,
    limits: Any,
    count: int,
    quantised: bool = True,
) -> sim_onebit.Blocks:
    users = len(angles)
    channels = sim_onebit.Geometry(angles).draw(rng, count, antennas, users)
    cfo = rng.uniform(limits[0], limits[1], (count, users))
    return sim_onebit.receive(rng, onebit.pilots(users, 32), channels, cfo, snr, quantised)


def _squares(
    options: Options,
    blocks: sim_onebit.Blocks,
    limits: tuple[float, float],
    methods: dict[str, str],
    added_prefix: str = "",
) -> dict[str, np.ndarray]:
    """The squared errors of `methods` and of the added estimators, by the name of the curve."""
    scene: dict[str, Any] = {
        "pilots": onebit.pilots(blocks.cfo.shape[1], 32),
        "cfo_limits": (limits[0] / 32, limits[1] / 32),
    }
    found = {
        name: onebit.estimate(blocks.samples, method=method, **scene).cfo
        for name, method in methods.items()
    }
    for name, cfo in options.added_estimates(blocks.samples, blocks.cfo.shape, **scene).items():
        found[added_prefix + name] = cfo
    return {name: np.mean((32 * cfo - blocks.cfo) ** 2, axis=1) for name, cfo in found.items()}


def _constant(snr: float) -> Samples:
    return {
        (name, "a constant", snr): (high - low) ** 2 / 12 for name, (low, high) in _RANGES.items()
    }


def _printed_curve(rng: np.random.Generator, name: str, quick: bool) -> Samples:
    from ..learn.resr_task import PrintedTask

    angles = sim_onebit.paper_angles(2)
    scenes = Scenes(
        onebit.pilots(2, 32),
        sim_onebit.PAPER_RANGE,
        (-20, 40),
        (32, 32),
        sim_onebit.Geometry(angles),
        True,
    )
    task = PrintedTask(scenes, 32, name=name.lower())
    predict, samples = trained(rng, task, 30 if quick else 1500, 1e-3), {}
    for snr in _SNRS:
        blocks = _blocks(rng, angles, 32, snr, sim_onebit.PAPER_RANGE, 50 if quick else 500)
        errors = predict(task.inputs(blocks.samples)) - blocks.cfo
        samples[_NARROW, f"{name} as printed", float(snr)] = np.mean(errors**2, axis=1)
    return samples


def methods_trial(rng: np.random.Generator, snr: Any, options: Options) -> Samples:
    if isinstance(snr, tuple):
        return _printed_curve(rng, snr[1], options.quick)
    samples = _constant(snr)
    for panel, limits in _RANGES.items():
        blocks = _blocks(rng, sim_onebit.paper_angles(2), 32, snr, limits, 250)
        methods = {"LS": "ls", "MLE": "mle", "shipped ResR": "resr"}
        for name, squares in _squares(options, blocks, limits, methods).items():
            samples[panel, name, snr] = squares
    # Lower, the range bounds the error. Higher, the signs' Fisher matrix is almost singular.
    if -15 <= snr <= 20:
        bound = sim_onebit.cramer_rao_bound(blocks, onebit.pilots(2, 32), snr, True)
        samples["full range", "median Cramer-Rao bound", snr] = np.median(bound)
    return samples


def overlap_trial(rng: np.random.Generator, snr: float, options: Options) -> Samples:
    samples = _constant(snr)
    for overlap, apart in (0, 20), (50, 15), (90, 11):
        six = (70 - apart, 70, 90, 90 + apart, 110 + apart, 110 + 2 * apart)
        for angles in six[:2], six:
            for panel, limits in _RANGES.items():
                blocks = _blocks(rng, angles, 32, snr, limits, 100)
                scene = f"{len(angles)} users, {overlap}% overlap"
                curves = _squares(options, blocks, limits, {scene: "resr"}, f"{scene}, ")
                samples |= {(panel, name, snr): squares for name, squares in curves.items()}
    return samples


def _unquantised_curves(rng: np.random.Generator, quick: bool) -> Samples:
    from ..learn.resr_task import ResrTask

    scenes = Scenes(
        onebit.pilots(6, 32),
        sim_onebit.FULL_RANGE,
        (-20, 40),
        (16, 64),
        sim_onebit.Geometry(),
        False,
    )
    task = ResrTask(scenes, 64)
    predict, samples = trained(rng, task, 30 if quick else 1500, 3e-3), {}
    for antennas in (16, 32, 64):
        for snr in _SNRS:
            blocks = _blocks(
                rng, sim_onebit.paper_angles(6), antennas, snr, sim_onebit.FULL_RANGE, 400, False
            )
            errors = predict(task.inputs(blocks.samples)).reshape(-1, 6) - blocks.cfo
            samples["full range", f"{antennas} antennas, unquantised", float(snr)] = np.mean(
                errors**2, axis=1
            )
    return samples


def antennas_trial(rng: np.random.Generator, snr: Any, options: Options) -> Samples:
    if isinstance(snr, tuple):
        return _unquantised_curves(rng, options.quick)
    samples = _constant(snr)
    for antennas in (16, 32, 64):
        for panel, limits in _RANGES.items():
            blocks = _blocks(rng, sim_onebit.paper_angles(6), antennas, snr, limits, 100)
            for name, squares in _squares(options, blocks, limits, {"1-bit": "resr"}).items():
                samples[panel, f"{antennas} antennas, {name}", snr] = squares
    return samples


def printed_size(antennas: int = 32, length: int = 32, users: int = 2) -> tuple[int, int]:
    """The printed ResR's parameters and multiplications, from its layers' shapes."""
    # Inputs, outputs, biases per output, and how often the layer is applied.
    layers = [
        (2 * 9, 32, 1, antennas * length),
        *[(32 * 9, 32, 1, antennas * length)] * 6,
        (32 * antennas, 32, 1, length),
        (32 + 128, 4 * 128, 2, length),
        (128 + 128, 4 * 128, 2, length),
        (128 + 64, 3 * 64, 2, length),
        (64, users, 1, 1),
    ]
    return sum((i + b) * o for i, o, b, _ in layers), sum(i * o * uses for i, o, _, uses in layers)


def size_trial(_rng: np.random.Generator, _: None, _options: Options) -> Samples:
    sizes = {f"{name}, as the paper counts": size for name, size in _PAPER_SIZES.items()}
    sizes["ResR as printed, our count"] = printed_size()
    samples: Samples = {
        (panel, name, 0): size[k]
        for name, size in sizes.items()
        for k, panel in enumerate(("parameters", "operations"))
    }
    samples["parameters", "shipped ResR", 0] = Model.load(SHIPPED_RESR, "resr").contract[
        "parameters"
    ]
    return samples


def _draw_sizes(canvas: Any, table: Table) -> None:
    for axes, panel in zip(canvas.subplots(1, 2), ("parameters", "operations"), strict=True):
        draw_bars(axes, table, panel, lambda name: name.endswith("as the paper counts"))


def _at_20_db(table: Table, panel: str, *names: str) -> str:
    return " / ".join(f"{table[panel, name, 20].value:.1e}" for name in names)


FIGURES = (
    Figure(
        "resr-2",
        "ResR, Fig. 2: two users, 32 antennas",
        _PANELS,
        methods_trial,
        _SNRS,
        (1, 10),
        lambda t: (
            f"At 20 dB in the paper's range the shipped ResR, MLE and a constant score "
            f"{_at_20_db(t, _NARROW, 'shipped ResR', 'MLE', 'a constant')}; "
            "the paper states no number."
        ),
        "TSA and JSFA, whose equations we could not obtain; LS and MLE stand in for them.",
        trained=tuple(_PAPER_SIZES),
    ),
    Figure(
        "resr-3",
        "ResR, Fig. 3: the shipped network as the users' angles overlap",
        _PANELS,
        overlap_trial,
        _SNRS,
        (1, 5),
        lambda t: (
            "Six users at 20 dB score "
            + _at_20_db(t, "full range", "6 users, 0% overlap", "6 users, 90% overlap")
            + " at 0 / 90% overlap; the paper says that overlap hardly matters."
        ),
    ),
    Figure(
        "resr-4",
        "ResR, Fig. 4: six users, by antennas and resolution",
        _PANELS,
        antennas_trial,
        _SNRS,
        (1, 5),
        lambda t: (
            "16 / 32 / 64 antennas score "
            + _at_20_db(t, "full range", *(f"{m} antennas, 1-bit" for m in (16, 32, 64)))
            + " at 20 dB; the paper says that more antennas do better."
        ),
        trained=("the unquantised network",),
    ),
    Figure(
        "resr-table3",
        "ResR, Table III: size and cost",
        {"parameters": Panel("", ""), "operations": Panel("", "")},
        size_trial,
        [None],
        (1, 1),
        lambda _: (
            "The printed ResR has {:,} parameters and {:,} multiplications; ".format(
                *printed_size()
            )
            + "the paper says 342,750 and 58,607,248."
        ),
        "our count of CNN, RNN and ResD: the paper does not give their layers.",
        draw=_draw_sizes,
        compares_estimators=False,
    ),
)
