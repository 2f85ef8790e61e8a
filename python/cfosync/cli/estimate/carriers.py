"""Tells apart the carriers that take turns at being the strongest in a band."""

import numpy as np

from .summary import spread

_NEIGHBOURS = 15


def label_carriers(
    times: np.ndarray, values: np.ndarray, stds: np.ndarray, reach: float
) -> np.ndarray:
    """For each point, the index of its carrier's first. A carrier moves on by `reach` at most,
    and by what its drift so far explains."""
    labels = np.arange(len(values))
    latest = np.empty(0, int)
    for point, (time, value) in enumerate(zip(times, values, strict=True)):
        first = labels[latest]
        drift = (values[latest] - values[first]) / np.maximum(times[latest] - times[first], 1e-300)
        # A short past says little about a long silence.
        silence = np.minimum(time - times[latest], 4 * (times[latest] - times[first]))
        allowed = reach + 2 * np.abs(drift) * silence + 4 * (stds[point] + stds[latest])
        near = np.flatnonzero(np.abs(value - values[latest]) <= allowed)
        if len(near):
            # The oldest, so that a stray point cannot take over a carrier.
            labels[point], latest[near[0]] = first[near[0]], point
        else:
            latest = np.append(latest, point)
    return labels


def _running_median(values: np.ndarray) -> np.ndarray:
    padded = np.pad(values, _NEIGHBOURS // 2, "edge")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, _NEIGHBOURS), axis=1)


def main_carrier(
    labels: np.ndarray, values: np.ndarray, stds: np.ndarray, evidence: np.ndarray
) -> np.ndarray:
    """Which points belong to the carrier with the most evidence, without its outliers."""
    kept = labels == np.bincount(labels, evidence).argmax()
    if kept.sum() > 2:
        own = values[kept]
        scatter = spread(np.diff(own)) / np.sqrt(2)
        course = _running_median(own)
        kept[kept] = np.abs(own - course) <= 5 * np.hypot(scatter, stds[kept])
    return kept
