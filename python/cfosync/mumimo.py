# SPDX-License-Identifier: GPL-3.0-or-later
"""Uplink MU-MIMO in which each user's carrier is slightly off."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._core.batch import Estimates, as_samples, reshaped
from ._core.scalars import checked_numbers

__all__ = ["Equalized", "equalize", "frame", "layout", "p_matrix", "trigger_word"]


@dataclass(frozen=True, eq=False)
class Equalized(Estimates):
    """Per user. `snr_db` is after the equaliser; `antennas` counts those that are not dead.

    On each carrier, `symbols` are `carrier_gain` times what was sent, plus noise of the power
    `carrier_noise`. Those two are `(..., users, fft_len)`.
    """

    symbols: np.ndarray
    antennas: np.ndarray
    carrier_gain: np.ndarray
    carrier_noise: np.ndarray


@checked_numbers
def p_matrix(users: int) -> np.ndarray:
    """The 802.11 training matrix, `(users, T)`: T is 1, 2, 4, 6 or 8, and `P P^H = T I`."""
    return _native.p_matrix(users)


@checked_numbers
def layout(data_symbols: int, fft_len: int = 256) -> tuple[np.ndarray, np.ndarray]:
    """The default `training`, `(fft_len,)`, and `pilots`, `(data_symbols, fft_len)`, DC first.

    They fill the carriers of 802.11ax at 20 MHz, scaled to `fft_len`.
    """
    return _native.carrier_layout(fft_len, data_symbols, (), ())


@checked_numbers
def trigger_word(fft_len: int = 256) -> np.ndarray:
    """The `sync_word2` with which `schmidl_cox` knows the bursts of `mumimo_trigger`."""
    return _native.trigger_word(fft_len)


@checked_numbers
def frame(
    data: ArrayLike,
    training: ArrayLike = (),
    pilots: ArrayLike = (),
    *,
    fft_len: int = 256,
    cp_len: int = 32,
) -> np.ndarray:
    """The users' samples, `(users, n)`: a Schmidl-Cox preamble, P-matrix training, then data.

    `data` is `(users, D, data carriers)`, lowest frequency first as the block gives them, or
    `(users, D, fft_len)` as `equalize` does. `pilots` holds one or more symbols, used in turn.
    With unit symbols the samples have about unit power: scale them down for a radio.
    """
    payload = np.asarray(data, complex)
    if payload.ndim != 3:
        raise ValueError(f"data must be (users, symbols, carriers), not {payload.shape}")
    users, count, width = payload.shape
    size = np.size(training) or fft_len
    if not 0 <= cp_len <= size:
        raise ValueError(f"cp_len must be from 0 to {size}, not {cp_len}")
    sequence, known = _native.carrier_layout(size, count, training, pilots)
    carriers = np.fft.fftshift(np.arange(size))
    symbol, column = np.nonzero(((sequence != 0) & (known == 0))[:, carriers])
    if width != size and width * count != len(symbol):
        raise ValueError(f"data must have {len(symbol) // count} or {size} carriers, not {width}")
    values = payload[:, symbol, carriers[column]] if width == size else payload.reshape(users, -1)
    return _native.build_frames(values, count, size, cp_len, sequence, known)


@checked_numbers
def equalize(
    symbols: ArrayLike,
    users: int,
    training: ArrayLike,
    pilots: ArrayLike,
    cfo: ArrayLike | None = None,
    method: str = "ici",
    cp_len: int = 32,
    *,
    zero_forcing: bool = False,
    noise_power: float | None = None,
    smooth: bool = False,
    threads: int = 1,
) -> Equalized:
    """Separates uplink users, as the `mumimo_equalizer` block does.

    Each antenna receives the sum of the users. User k passes its own channel, and is turned by
    `exp(j 2 pi cfo[k] n)`. A packet has T training symbols, as `p_matrix` gives them, and D data
    symbols. After Jiang, Porat and Nguyen, "On the Impact of Residual CFO in UL MU-MIMO".

    Parameters:
        symbols: `(..., antennas, T + D, fft_len)`, after the FFT, with DC first.
        users: How many users send at once.
        training: `(fft_len,)`, with zeros on unused carriers.
        pilots: `(D, fft_len)`, with zeros off the pilot carriers.
        cfo (cycles/sample): `(..., users)`, or None to estimate it.
        method: "none", "diagonal", "modified" or "ici", as for the block.
        cp_len (samples): The length of the cyclic prefix.
        zero_forcing: Null the other users, instead of minimising the mean squared error.
        noise_power: The noise power per FFT bin, or None to estimate it.
        smooth: Average each channel estimate across carriers. The echoes must lie within `cp_len`
            samples of the FFT window's start.
        threads: How many threads share the packets. The results do not depend on it.

    Returns arrays of shape `(..., users)`, and `symbols` of shape `(..., users, D, fft_len)`. A
    user that is not `valid` has zeros for symbols.
    """
    spectra = as_samples("symbols", symbols, 3)
    batch, (_, count, size) = spectra.shape[:-3], spectra.shape[-3:]
    data_symbols = count - p_matrix(users).shape[1]
    if data_symbols < 1:
        raise ValueError(f"symbols must hold the training and some data, not {count} symbols")
    for name, array, shape in (
        ("training", training, (size,)),
        ("pilots", pilots, (data_symbols, size)),
    ):
        if np.shape(array) != shape:
            raise ValueError(f"{name} must have shape {shape}, not {np.shape(array)}")
    if cfo is not None:
        cfo = np.asarray(cfo, float)
        problem = f"cfo must be finite and fit {(*batch, users)}, not {cfo.shape}"
        if cfo.shape[-1:] != (users,) or not np.isfinite(cfo).all():
            raise ValueError(problem)
        try:
            cfo = np.broadcast_to(cfo, (*batch, users)).reshape(-1, users)
        except ValueError:
            raise ValueError(problem) from None
    packets = spectra.reshape(int(np.prod(batch)), *spectra.shape[-3:])
    columns = _native.equalize(
        packets,
        users,
        training,
        pilots,
        cfo,
        method,
        cp_len,
        zero_forcing,
        noise_power,
        smooth,
        threads,
    )
    equalised = columns.pop("symbols").reshape(*batch, users, data_symbols, size)
    quality = {
        key: columns.pop(key).reshape(*batch, users, size)
        for key in ("carrier_gain", "carrier_noise")
    }
    return Equalized(**reshaped(columns, (*batch, users)), symbols=equalised, **quality)
