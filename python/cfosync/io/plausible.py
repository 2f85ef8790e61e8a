"""Catches samples that are plainly not of their stated type. When in doubt it lets them pass."""

import numpy as np

from .datatype import Datatype

PROBE_BYTES = 1 << 16
_LEAST_BYTES = 1024


def _odd_floats(values: np.ndarray) -> float:
    """The share of values that no radio gives. Zero, infinity and the usual NaN are not odd."""
    with np.errstate(invalid="ignore"):
        size = np.abs(values)
        plain = (size == 0) | np.isinf(size) | ((size > 1e-30) & (size < 1e20))
    bits = size.astype(values.dtype.newbyteorder("=")).view(f"u{values.itemsize}")
    return float(np.mean(~plain & (bits != np.array(np.nan, values.dtype.type).view(bits.dtype))))


def _better_type(raw: bytes, datatype: Datatype) -> str | None:
    octets = np.frombuffer(raw, np.uint8)
    if (
        np.all((octets < 127) & (octets > 8))
        and np.any(np.isin(octets, (10, 32)))
        and np.ptp(octets) > 40
        and np.mean(np.isin(octets, (10, 32, 44))) > 0.04
    ):
        return "text"
    if datatype.size == 6:
        return None
    parts = np.frombuffer(raw, datatype.part)
    if datatype.part.kind == "f":
        return "integers, or floats of another size or order" if _odd_floats(parts) > 0.1 else None

    floats = np.frombuffer(raw, "<f4")
    if _odd_floats(floats) == 0 and np.isfinite(floats).all() and 0.1 < np.mean(floats < 0) < 0.9:
        octaves = np.log2(np.abs(floats[floats != 0]))
        if np.ptp(np.quantile(octaves, [0.02, 0.98])) < 16 and len(np.unique(octets[::4])) > 100:
            return "cf32_le"
    if len(np.unique(parts)) <= 8:
        return None
    if datatype.size == 2:
        if parts[::2].std() > 60 and octets[1::2].view(np.int8).std() < 8:
            return "ci16_le"
        other = octets.view(np.int8) if datatype.part.kind == "u" else octets
        # Clipped samples crowd at the ends, which the other type reads as near zero.
        inner = (parts > np.iinfo(parts.dtype).min) & (parts < np.iinfo(parts.dtype).max)
        if other[inner].std() < parts[inner].std() / 2.5:
            return "ci8" if datatype.part.kind == "u" else "cu8"
    both_bytes_vary = min(np.ptp(octets[::2]), np.ptp(octets[1::2])) > 0
    if datatype.size == 4 and both_bytes_vary and parts.byteswap().std() < parts.std() / 8:
        return "16-bit integers in the other byte order"
    return None


def check_plausible(raw: bytes, datatype: Datatype) -> None:
    raw = raw[: len(raw) // 48 * 48]
    if len(raw) >= _LEAST_BYTES and (better := _better_type(raw, datatype)):
        raise ValueError(
            f"its samples do not look like {datatype.name} but like {better}: check --datatype, "
            "or add --trust-datatype"
        )
