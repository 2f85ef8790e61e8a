"""SigMF's sample types, and the 24-bit one of WAV files."""

import re
from dataclasses import dataclass

import numpy as np

_NAME = re.compile(r"([cr])(f32|f64|i32|i24|i16|u32|u16|i8|u8)(_le|_be)?")


@dataclass(frozen=True)
class Datatype:
    name: str
    part: np.dtype  # of I or of Q
    size: int  # bytes in one complex sample

    @classmethod
    def parse(cls, name: object) -> "Datatype":
        match = _NAME.fullmatch(name.strip().lower()) if isinstance(name, str) else None
        if not match:
            raise ValueError(
                f"unknown sample type {name!r:.40}: use a SigMF name such as cf32_le or ci16_le"
            )
        if match[1] == "r":
            raise ValueError(
                f"sample type {match[0]} is real-valued: complex IQ samples are needed"
            )
        kind, size = match[2][0], int(match[2][1:]) // 8
        order = "" if size == 1 else match[3] or "_le"
        part = np.dtype(f"{'>' if order == '_be' else '<'}{kind}{4 if size == 3 else size}")
        return cls(f"c{match[2]}{order}", part, 2 * size)

    def decode(self, raw: bytes) -> np.ndarray:
        """Complex64 samples; integers are scaled to plus or minus 1."""
        if self.size == 6:
            padding = (1, 0) if self.name.endswith("le") else (0, 1)
            raw = np.pad(np.frombuffer(raw, np.uint8).reshape(-1, 3), ((0, 0), padding)).tobytes()
        parts = np.frombuffer(raw, self.part)
        half_scale = 1 << (8 * self.part.itemsize - 1)
        if self.part.kind == "u":
            # Centre before rounding to float, which would lose a weak 32-bit signal.
            parts = (parts ^ self.part.type(half_scale)).view(f"i{self.part.itemsize}")
        with np.errstate(over="ignore", invalid="ignore"):
            floats = parts.astype(np.float32)
        if self.part.kind != "f":
            floats *= np.float32(1 / half_scale)
        return floats.view(np.complex64)
