"""Tells apart the carriers that take turns at being the strongest in a band."""

import numpy as np

from .summary import spread

_NEIGHBOURS = 15  # in the running median: it shrugs off a run of seven strays
# A drift is trusted over a silence this many times as long as the past that showed it, and may
# meanwhile have grown by this factor.
_EXTRAPOLATION, _DRIFT_MARGIN = 4, 2
_SAME_CARRIER_STDS, _OUTLIER_STDS = 4, 5  # noise passes these under once in 10,000 points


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
        silence = np.minimum(time - times[latest], _EXTRAPOLATION * (times[latest] - times[first]))
        allowed = (
            reach
            + _DRIFT_MARGIN * np.abs(drift) * silence
            + _SAME_CARRIER_STDS * (stds[point] + stds[latest])
        )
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
        kept[kept] = np.abs(own - course) <= _OUTLIER_STDS * np.hypot(scatter, stds[kept])
    return kept
