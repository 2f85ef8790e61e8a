# SPDX-License-Identifier: GPL-3.0-or-later
"""Small arrays that users hand over as .npy files: sync words, pilots, channels."""

from pathlib import Path

import numpy as np

MAX_BYTES = 256 << 20


def map_array(path: Path) -> np.memmap:
    """Mapping checks the stated shape against the file's size, and never unpickles."""
    try:
        return np.lib.format.open_memmap(path, "r")
    except Exception as error:  # NumPy's header parser raises many kinds
        raise ValueError(f"{path} is not a .npy file of numbers: {error}") from None


def load_array(path: Path) -> np.ndarray:
    """The file's finite numbers, as complex."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{path} is larger than the limit of {MAX_BYTES >> 20} MB")
    array = map_array(path)
    if array.dtype.kind not in "iufc" or not np.isfinite(array).all():
        raise ValueError(f"{path} must hold finite numbers")
    return np.array(array, dtype=complex)


def load_pilots(path: Path) -> np.ndarray:
    pilots = load_array(path)
    if pilots.ndim != 2:
        raise ValueError(f"{path} must hold pilots as (users, length), not {pilots.shape}")
    return pilots
