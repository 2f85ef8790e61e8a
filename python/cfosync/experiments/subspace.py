# SPDX-License-Identifier: GPL-3.0-or-later
"""The subspace estimators that the blind network's paper compares with. Only for figures.

Each takes `(rows, symbols * (fft_len + cp_len))` and gives subcarriers. The carriers must be one
run of bins.
"""

import numpy as np

from .._core.ofdm_layout import Layout


def _covariance(samples: np.ndarray, layout: Layout) -> np.ndarray:
    """Of forward and backward windows over each symbol's body."""
    bodies = samples.reshape(len(samples), -1, layout.fft_len + layout.cp_len)[..., layout.cp_len :]
    spare = layout.fft_len - len(layout.carriers)
    width = len(layout.carriers) + (2 * spare // 3 if bodies.shape[1] > 1 else max(spare // 6, 1))
    windows = np.lib.stride_tricks.sliding_window_view(bodies, width, axis=-1)
    windows = windows.reshape(len(samples), -1, width).astype(complex)
    forward = windows.swapaxes(1, 2) @ windows.conj()
    return forward + forward[:, ::-1, ::-1].conj()


def _from_shift(basis: np.ndarray, layout: Layout) -> np.ndarray:
    """The trace of the operator that moves the signal space on by one sample."""
    upper = basis[:, :-1].conj().swapaxes(1, 2)
    trace = np.einsum("rii->r", np.linalg.solve(upper @ basis[:, :-1], upper @ basis[:, 1:]))
    nominal = np.exp(2j * np.pi * np.array(layout.carriers) / layout.fft_len).sum()
    return np.angle(trace / nominal) * layout.fft_len / (2 * np.pi)


def esprit(samples: np.ndarray, layout: Layout) -> np.ndarray:
    return _from_shift(
        np.linalg.eigh(_covariance(samples, layout))[1][..., -len(layout.carriers) :], layout
    )


def qr(samples: np.ndarray, layout: Layout) -> np.ndarray:
    """ESPRIT with the signal space from Gram-Schmidt with pivoting."""
    rest, rows, columns = _covariance(samples, layout), np.arange(len(samples)), []
    for _ in layout.carriers:
        column = rest[rows, :, np.linalg.norm(rest, axis=1).argmax(axis=1)]
        columns.append(column / np.linalg.norm(column, axis=1, keepdims=True))
        rest = rest - columns[-1][:, :, None] * (columns[-1].conj()[:, None] @ rest)
    return _from_shift(np.stack(columns, axis=-1), layout)


def propagator_music(
    samples: np.ndarray, layout: Layout, limits: tuple[float, float]
) -> np.ndarray:
    """The offset at which the carriers are furthest from the propagator's noise space."""
    covariance, count = _covariance(samples, layout), len(layout.carriers)
    known, rest, width = covariance[..., :count], covariance[..., count:], covariance.shape[1]
    adjoint = known.conj().swapaxes(1, 2)
    propagator = np.linalg.solve(adjoint @ known, adjoint @ rest)
    minus_one = np.broadcast_to(
        -np.eye(width - count), (len(samples), width - count, width - count)
    )
    noise = np.linalg.qr(np.concatenate([propagator, minus_one], axis=1))[0]
    projector = noise @ noise.conj().swapaxes(1, 2)
    lags = np.arange(1, width)
    by_lag = np.stack([np.trace(projector, lag, 1, 2) for lag in lags], axis=1)
    by_lag *= np.exp(2j * np.pi * np.outer(lags, layout.carriers) / layout.fft_len).sum(axis=1)
    grid = np.linspace(*limits, 2001)
    return grid[
        (by_lag @ np.exp(2j * np.pi * np.outer(lags, grid) / layout.fft_len)).real.argmin(axis=1)
    ]
