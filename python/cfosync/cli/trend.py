"""One value and one drift from a track that may hold poor windows and other signals."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Trend:
    value: float  # at the weighted middle of the track
    value_std: float
    slope: float | None
    slope_std: float
    kept: np.ndarray  # which points it rests on


def fit_trend(times: np.ndarray, values: np.ndarray, stds: np.ndarray, shared: float = 1) -> Trend:
    """A weighted line without the outliers. `shared` points have the same samples in common."""
    # No single lucky point may rule.
    weights = 1 / np.maximum(stds, np.quantile(stds, 0.2)) ** 2
    # The narrowest half of the points belongs to the signal that is there most of the time.
    ordered, half = np.sort(values), len(values) // 2
    widths = ordered[half:] - ordered[: len(values) - half]
    middle = ordered[widths.argmin() + half // 2]
    kept = np.abs(values - middle) <= 4 * np.hypot(widths.min(), weights**-0.5)

    times, values, weights = times[kept], values[kept], weights[kept]
    value = float(np.average(values, weights=weights))
    times = times - np.average(times, weights=weights)
    overlap = min(shared, len(values))
    if len(values) < 3:
        return Trend(value, float(np.sqrt(overlap / weights.sum())), None, 0, kept)
    leverage = np.sum(weights * times**2)
    slope = float(np.sum(weights * times * values) / leverage)
    # A wandering oscillator scatters more than the windows' own errors say.
    misfit = np.sum(weights * (values - value - slope * times) ** 2) / (len(values) - 2)
    value_std, slope_std = np.sqrt(overlap * max(misfit, 1) / np.array([weights.sum(), leverage]))
    return Trend(value, value_std, slope, slope_std, kept)
