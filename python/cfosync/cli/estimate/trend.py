"""One value and one drift from a carrier's estimates."""

from dataclasses import dataclass

import numpy as np

_BEST_SHARE = 0.2  # these points weigh alike, so that no single lucky one can rule


@dataclass(frozen=True)
class Trend:
    time: float  # the weighted middle of the track
    value: float  # at that time
    value_std: float
    slope: float | None
    slope_std: float


def fit_trend(times: np.ndarray, values: np.ndarray, stds: np.ndarray, shared: float = 1) -> Trend:
    """A weighted line. `shared` points have the same samples in common."""
    weights = 1 / np.maximum(stds, np.quantile(stds, _BEST_SHARE)) ** 2
    value = float(np.average(values, weights=weights))
    middle = float(np.average(times, weights=weights))
    times = times - middle
    overlap = min(shared, len(values))
    if len(values) < 3:
        return Trend(middle, value, float(np.sqrt(overlap / weights.sum())), None, 0)
    leverage = np.sum(weights * times**2)
    slope = float(np.sum(weights * times * values) / leverage)
    # A wandering oscillator scatters more than the windows' own errors say.
    misfit = np.sum(weights * (values - value - slope * times) ** 2) / (len(values) - 2)
    value_std, slope_std = np.sqrt(overlap * max(misfit, 1) / np.array([weights.sum(), leverage]))
    return Trend(middle, value, value_std, slope, slope_std)
