"""SigMF's sample types."""

import re
from dataclasses import dataclass

import numpy as np

_NAME = re.compile(r"([cr])(f32|f64|i32|i16|u32|u16|i8|u8)(_le|_be)?")


@dataclass(frozen=True)
class Datatype:
    name: str
    part: np.dtype  # of I or of Q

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
        return cls(f"c{match[2]}{order}", np.dtype(f"{'>' if order == '_be' else '<'}{kind}{size}"))

    @property
    def size(self) -> int:
        """Bytes in one complex sample."""
        return 2 * self.part.itemsize

    def decode(self, raw: bytes) -> np.ndarray:
        """Complex64 samples; integers are scaled to plus or minus 1."""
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
