# SPDX-License-Identifier: GPL-3.0-or-later
"""The uplink receivers in NumPy, straight from the equations, in the input's precision."""

import numpy as np
from gnuradio.cfosync import mumimo


def herm(matrix):
    return matrix.conj().swapaxes(-1, -2)


def reference_equalize(spectra, training, cfo, noise, method, cp_len=32):
    """`(packets, antennas, symbols, N)` with known offsets `(users,)`."""
    kind, size, users = spectra.dtype, spectra.shape[-1], len(cfo)
    p = mumimo.p_matrix(users).astype(kind)
    count = p.shape[1]
    ramp = np.exp(
        2j * np.pi * np.outer(cfo, np.arange(spectra.shape[-2])) * (size + cp_len)
    ).astype(kind)
    used = np.flatnonzero(training)
    y = spectra[..., used].transpose(0, 3, 1, 2)  # packets, bins, antennas, symbols
    despread = y[..., :count] / training[used, None, None].astype(kind)
    m = p * ramp[:, :count] @ herm(p) / count

    def receiver(h):
        loading = (noise * np.eye(users)).astype(kind)
        return np.linalg.inv(herm(h) @ h + loading) @ herm(h)

    def spoil(values, offsets):
        """What each user's offset does within a symbol; bins on axis 1, users last."""
        full = np.zeros((len(values), size, *values.shape[2:]), complex)
        full[:, used] = values
        turn = np.exp(2j * np.pi * np.outer(np.arange(size) - (size - 1) / 2, offsets))
        turn = turn.reshape(size, *[1] * (values.ndim - 3), users)
        return np.fft.fft(np.fft.ifft(full, axis=1) * turn, axis=1)[:, used]

    if method == "ici":
        sequence = training[used, None, None]
        h = spoil(despread @ np.linalg.pinv(p * ramp[:, :count]) * sequence, -cfo) / sequence
        w = receiver(h)
        x = w @ y[..., count:]
        rebuilt = spoil(h[:, :, :, None, :] * x.swapaxes(-1, -2)[:, :, None], cfo).sum(-1)
        # The first pass has already explained all but the interference.
        x = w @ (y[..., count:] - rebuilt + h @ x)
    else:
        h = despread @ herm(p) / count
        w = receiver(h / np.diag(m) if method == "diagonal" else h)
        x = (m @ w if method == "modified" else w) @ y[..., count:]
    out = np.zeros((len(x), users, x.shape[-1], size), kind)
    out[..., used] = (x * ramp[:, count:].conj()).transpose(0, 2, 3, 1)
    return out


def offset_bound(taps, cfo, data_symbols, noise):
    """The mean Cramer-Rao variance of the offsets, from the pilot carriers, channels unknown."""
    users = taps.shape[2]
    h = np.fft.fft(taps, 256)[..., [22, 48, 90, 116, -22, -48, -90, -116]]
    basis = np.hstack([mumimo.p_matrix(users), np.ones((users, data_symbols))])
    time = 2 * np.pi * 288 * np.arange(basis.shape[1])
    basis = basis * np.exp(1j * np.outer(cfo, time))
    slope = basis * time @ (np.eye(len(time)) - np.linalg.pinv(basis) @ basis)
    fisher = 2 / noise * (np.einsum("pauk,pavk->puv", h, h.conj()) * (slope @ herm(slope))).real
    return np.einsum("puu->", np.linalg.inv(fisher)) / (len(taps) * users)
