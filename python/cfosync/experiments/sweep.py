# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a figure's trials on any executor. Each has its own seed, so neither the number of workers
nor an interruption changes a result."""

import json
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, as_completed
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core.version import __version__
from ..io.atomic import naming_errors
from .figure import Figure, Key, Options, Point, Table

FORMAT_VERSION = 1

Sums = list[tuple[str, str, float, int, float, float]]  # key, count, sum, sum of squares


def _trials(figure: Figure, options: Options) -> Iterator[tuple[str, Any]]:
    # The slow ones first, so that no worker is left with one at the end.
    for setting in figure.trained if options.train else ():
        yield f"train {setting}", ("train", setting)
    for setting in figure.settings:
        for batch in range(figure.batches[not options.quick]):
            yield f"{setting} {batch}", setting


def _run_trial(trial: Callable[..., Any], label: str, setting: Any, options: Options) -> Sums:
    rng = np.random.default_rng([options.seed, zlib.crc32(label.encode())])
    sums = []
    options = replace(options, added=tuple(added.afresh() for added in options.added))
    for (panel, name, x), samples in trial(rng, setting, options).items():
        values = np.asarray(samples, float).ravel()
        values = values[np.isfinite(values)]
        sums.append(
            (panel, name, float(x), len(values), float(values.sum()), float(np.sum(values**2)))
        )
    return sums


def _code_digest() -> int:
    """Trials of another release, or of a scene since edited, must not be mixed in."""
    package = Path(__file__).parents[1]
    files = sorted([*package.glob("experiments/*.py"), *package.glob("sim/*.py")])
    return zlib.crc32(b"".join([__version__.encode(), *map(Path.read_bytes, files)]))


def _read_journal(path: Path, header: dict[str, Any]) -> dict[str, Sums]:
    """The trials that an earlier run with the same options finished."""
    done: dict[str, Sums] = {}
    lines = path.read_bytes().splitlines() if path.exists() else []
    try:
        if lines and json.loads(lines[0]) == header:
            for line in lines[1:]:
                label, sums = json.loads(line)
                done[label] = sums
    except (ValueError, TypeError):
        pass  # a line that was cut, and whatever follows it
    return done


def run_figure(
    figure: Figure,
    options: Options,
    executor: Executor,
    journal: Path,
    show: Callable[[float], None] = lambda share: None,
) -> Table:
    run = {"seed": options.seed, "quick": options.quick, "train": options.train}
    header = {"format_version": FORMAT_VERSION, "code": _code_digest(), **run}
    trials, kept = dict(_trials(figure, options)), _read_journal(journal, header)

    def resumable(label: str) -> bool:
        """An added function may read any module or file, so no digest proves it unchanged."""
        return not options.added or label.startswith("train ")

    done = {label: sums for label, sums in kept.items() if resumable(label)}
    waiting = {
        executor.submit(_run_trial, figure.trial, f"{figure.name} {label}", setting, options): label
        for label, setting in trials.items()
        if label not in done
    }
    try:
        with naming_errors(journal), journal.open("w", buffering=1) as file:
            file.writelines(json.dumps(line) + "\n" for line in (header, *kept.items()))
            for future in as_completed(waiting):
                done[waiting[future]] = future.result()
                if resumable(waiting[future]):
                    file.write(json.dumps([waiting[future], future.result()]) + "\n")
                show(len(done) / len(trials))
    finally:
        for future in waiting:
            future.cancel()

    totals: dict[Key, np.ndarray] = defaultdict(lambda: np.zeros(3))
    for label in trials:
        for panel, name, x, *sums in done[label]:
            totals[panel, name, x] += sums
    return {
        key: _point(figure.panels[key[0]].scale, *sums) for key, sums in totals.items() if sums[0]
    }


def _point(scale: str, count: float, total: float, squares: float) -> Point:
    mean = total / count
    margin = 1.96 * np.sqrt(max(squares / count - mean**2, 0) / max(count - 1, 1))
    # No event in n trials leaves a rate of up to 3 / n.
    values = np.array(
        [mean, mean - margin, mean + margin if total or scale != "log" else 3 / count]
    )
    if scale != "linear":
        values = np.maximum(values, 0)
    if scale == "rms":
        values = np.sqrt(values)
    if scale == "db":
        values = 10 * np.log10(np.maximum(values, 1e-30))
    value, low, high = values.tolist()
    return Point(value, low, high, int(count))
