# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy files."""

from pathlib import Path

from ..arrays import map_array
from ..recording import MAX_CHANNELS, Capture, Overrides, Recording, settle_layout, warn_of_unread


class _Npy(Recording):
    def check_samples(self, raw: bytes) -> None:
        """NumPy wrote the type itself."""


def open_npy(name: str, path: Path, given: Overrides) -> Recording:
    array = map_array(path)
    if array.dtype.kind != "c" or array.itemsize > 16:
        raise ValueError(f"it holds {array.dtype}: complex64 or complex128 samples are needed")
    if array.size == 0:
        raise ValueError("it is empty")
    if array.ndim not in (1, 2) or (array.ndim == 2 and min(array.shape) > MAX_CHANNELS):
        raise ValueError(
            f"its shape must be (n,), (channels, n) or (n, channels) with at most {MAX_CHANNELS} "
            f"channels, not {array.shape}"
        )
    if array.ndim == 2 and array.shape[0] == array.shape[1] > 1:
        raise ValueError(f"its shape {array.shape} does not tell channels from samples")
    stored = f"cf{4 * array.itemsize}_{'be' if array.dtype.str[0] == '>' else 'le'}"
    count = min(array.shape) if array.ndim == 2 else 1
    datatype, channels, rate = settle_layout(name, given, stored, count)
    if (datatype.name, channels) != (stored, count):
        raise ValueError(f"it holds {count} channel(s) of {stored}, whatever the flags say")
    warn_of_unread(name, path.stat().st_size - array.offset - array.nbytes, "after its first array")
    capture = Capture(array.offset, array.size // count, given.freq)
    planar = count > 1 and (array.shape[0] == count) == array.flags.c_contiguous
    return _Npy(name, path, datatype, channels, rate, [capture], planar=planar)
