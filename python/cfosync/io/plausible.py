# SPDX-License-Identifier: GPL-3.0-or-later
"""Catches samples that are plainly not of their stated type. When in doubt it lets them pass."""

import numpy as np

from .datatype import Datatype

PROBE_BYTES = 1 << 16
_LEAST_BYTES = 1024  # fewer give no statistics
_WHOLE_SAMPLES = 48  # bytes: a multiple of every sample's size

# Any radio's floats lie between these. Other bytes read as floats have random exponents, of which
# a third fall outside; a few damaged samples stay under the share.
_SMALLEST_FLOAT, _LARGEST_FLOAT, _ODD_FLOAT_SHARE = 1e-30, 1e20, 0.1

# Quiet 8-bit samples can all be printable too, but lie close together. Numbers as text span the
# digits and the line end, 47 codes apart, and have a separator at least every 25 characters.
_TEXT_SPAN, _TEXT_SEPARATOR_SHARE = 40, 0.04

# A float signal has both signs, nearly all its sizes within 16 octaves, and a lowest byte that
# takes most values. Small integers read as floats fail one of these.
_LEAST_SIGN_SHARE, _FLOAT_OCTAVES, _TAIL_SHARE, _MANTISSA_VALUES = 0.1, 16, 0.02, 100

_FEW_LEVELS = 8  # 1-bit and 2-bit converters: their statistics fit any type
# Quiet 16-bit samples read as bytes: the low ones are uniform, with a deviation of 74, and the high
# ones small. No radio's I and Q differ so.
_UNIFORM_BYTE_STD, _HIGH_BYTE_STD = 60, 8
# The wrong signedness splits a signal to both ends of the range, and the wrong byte order makes it
# uniform. A loud signal spreads about as much in either reading, and must pass.
_SIGNEDNESS_SPREAD, _BYTE_ORDER_SPREAD = 2.5, 8


def _odd_floats(values: np.ndarray) -> float:
    """The share of values that no radio gives. Zero, infinity and the usual NaN are not odd."""
    with np.errstate(invalid="ignore"):
        size = np.abs(values)
        plain = (size == 0) | np.isinf(size) | ((size > _SMALLEST_FLOAT) & (size < _LARGEST_FLOAT))
    bits = size.astype(values.dtype.newbyteorder("=")).view(f"u{values.itemsize}")
    return float(np.mean(~plain & (bits != np.array(np.nan, values.dtype.type).view(bits.dtype))))


def _is_text(octets: np.ndarray) -> bool:
    return bool(
        np.all((octets >= ord("\t")) & (octets <= ord("~")))
        and np.any(np.isin(octets, list(b"\n ")))
        and np.ptp(octets) > _TEXT_SPAN
        and np.mean(np.isin(octets, list(b"\n ,"))) > _TEXT_SEPARATOR_SHARE
    )


def _is_float_signal(octets: np.ndarray) -> bool:
    floats = octets.view("<f4")
    if _odd_floats(floats) or not np.isfinite(floats).all():
        return False
    if not _LEAST_SIGN_SHARE < np.mean(floats < 0) < 1 - _LEAST_SIGN_SHARE:
        return False
    octaves = np.quantile(np.log2(np.abs(floats[floats != 0])), [_TAIL_SHARE, 1 - _TAIL_SHARE])
    return bool(np.ptp(octaves) < _FLOAT_OCTAVES and len(np.unique(octets[::4])) > _MANTISSA_VALUES)


def _better_than_bytes(parts: np.ndarray) -> str | None:
    if parts[::2].std() > _UNIFORM_BYTE_STD and parts[1::2].view(np.int8).std() < _HIGH_BYTE_STD:
        return "ci16_le"
    unsigned = parts.dtype.kind == "u"
    other = parts.view(np.int8 if unsigned else np.uint8)
    # Clipped samples crowd at the ends, which the other type reads as near zero.
    inner = (parts > np.iinfo(parts.dtype).min) & (parts < np.iinfo(parts.dtype).max)
    if other[inner].std() < parts[inner].std() / _SIGNEDNESS_SPREAD:
        return "ci8" if unsigned else "cu8"
    return None


def _is_byte_swapped(parts: np.ndarray) -> bool:
    # 8-bit samples widened to 16 have one constant byte, and look smaller when swapped.
    both_bytes_vary = np.ptp(parts.view(np.uint8).reshape(-1, 2), axis=0).min() > 0
    return bool(both_bytes_vary and parts.byteswap().std() < parts.std() / _BYTE_ORDER_SPREAD)


def _better_type(raw: bytes, datatype: Datatype) -> str | None:
    octets = np.frombuffer(raw, np.uint8)
    if _is_text(octets):
        return "text"
    if datatype.size == 6:  # 24-bit parts come only from WAV, whose header names them
        return None
    parts = np.frombuffer(raw, datatype.part)
    if datatype.part.kind == "f":
        odd = _odd_floats(parts) > _ODD_FLOAT_SHARE
        return "integers, or floats of another size or order" if odd else None
    if _is_float_signal(octets):
        return "cf32_le"
    if len(np.unique(parts)) <= _FEW_LEVELS:
        return None
    if parts.itemsize == 1:
        return _better_than_bytes(parts)
    if parts.itemsize == 2 and _is_byte_swapped(parts):
        return "16-bit integers in the other byte order"
    return None


def check_plausible(raw: bytes, datatype: Datatype) -> None:
    raw = raw[: len(raw) // _WHOLE_SAMPLES * _WHOLE_SAMPLES]
    if len(raw) >= _LEAST_BYTES and (better := _better_type(raw, datatype)):
        raise ValueError(
            f"its samples do not look like {datatype.name} but like {better}: check --datatype, "
            "or add --trust-datatype"
        )
