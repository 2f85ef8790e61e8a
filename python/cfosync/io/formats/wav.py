"""IQ WAV files: I on the left, Q on the right.

libsndfile trusts the length fields, which recorders leave at zero or let wrap at 4 GB, and it hides
the `auxi` chunk. The samples are plain PCM, so the chunks are walked here.
"""

import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..recording import Capture, Overrides, Recording, log, settle, settle_layout, whole_samples

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_DATATYPES = {
    (_PCM, 1): "cu8",
    (_PCM, 2): "ci16_le",
    (_PCM, 3): "ci24_le",
    (_PCM, 4): "ci32_le",
    (_FLOAT, 4): "cf32_le",
    (_FLOAT, 8): "cf64_le",
}
_MOST_CHUNKS = 1000
_FREQUENCY_IN_NAME = re.compile(
    r"(?<![^\W_]|\.)(?<!\d,)(\d+(?:\.\d+)?) ?([kMG]?)Hz(?![^\W_])", re.IGNORECASE
)


class _Wav(Recording):
    def check_samples(self, raw: bytes) -> None:
        samples = self.decode(raw)
        if samples.real.any() and np.array_equal(samples.real, samples.imag):
            raise ValueError("it is real-valued audio: both its tracks are the same")


def is_wav(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(12)
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:] == b"WAVE"


def open_wav(name: str, path: Path, given: Overrides) -> Recording:
    if not is_wav(path):
        raise ValueError("it is not a WAV file: it has no RIFF or RF64 header")
    with path.open("rb") as file:
        extents = dict(_chunks(name, file, path.stat().st_size))
        if b"data" not in extents or len(extents.get(b"fmt ", ())) < 16:
            raise ValueError("its WAV header is broken: the fmt or data chunk is missing")
        layout, auxi = (_read(file, extents.get(key, range(0))) for key in (b"fmt ", b"auxi"))

    encoding, tracks, rate, _, _, bits = struct.unpack_from("<HHIIHH", layout)
    if encoding == _EXTENSIBLE:
        encoding = int.from_bytes(layout[24:26], "little")
    if tracks % 2:
        raise ValueError(f"it is real-valued audio with {tracks} track(s): IQ needs two")
    if (stored := _DATATYPES.get((encoding, (bits + 7) // 8))) is None:
        raise ValueError(
            f"WAV encoding {encoding} at {bits} bits is not supported: use PCM or float"
        )
    datatype, channels, true_rate = settle_layout(name, given, stored, tracks // 2, float(rate))
    freq = settle(name, "--freq", given.freq, _auxi_frequency(auxi) or _name_frequency(path.name))
    data = extents[b"data"]
    capture = Capture(data.start, whole_samples(name, len(data), datatype.size * channels), freq)
    return _Wav(name, path, datatype, channels, true_rate, [capture])


def _read(file: BinaryIO, extent: range) -> bytes:
    file.seek(extent.start)
    return file.read(min(len(extent), 4096))


def _chunks(name: str, file: BinaryIO, size: int) -> Iterator[tuple[bytes, range]]:
    position, long_length = 12, None
    for _ in range(_MOST_CHUNKS):
        header = _read(file, range(position, position + 24))
        if len(header) < 8:
            return
        key, length = struct.unpack_from("<4sI", header)
        start = position + 8
        if key == b"ds64":
            long_length = int.from_bytes(header[16:], "little")
        if key == b"data":
            if length == 0xFFFFFFFF and long_length is not None:
                length = long_length
            if not _ends_a_chunk(file, start + length, size):
                log.warning("%s: its length field is wrong: reading to the end of the file", name)
                length = size - start
        yield key, range(start, min(start + length, size))
        position = start + length + length % 2


def _ends_a_chunk(file: BinaryIO, end: int, size: int) -> bool:
    """Whether the file ends here, or goes on with another chunk."""
    if end + 8 > size:
        return end <= size <= end + end % 2
    header = _read(file, range(end + end % 2, end + 9)).ljust(8)
    key, length = struct.unpack_from("<4sI", header)
    return bool(re.fullmatch(rb"[A-Za-z_][\w ]{3}", key)) and end + 8 + length <= size


def _auxi_frequency(auxi: bytes) -> float | None:
    """SpectraVue's binary layout, which SDRuno and HDSDR use, or SDR Console's XML."""
    if auxi.lstrip(b"\xff\xfe\xef\xbb\xbf").startswith(b"<"):
        match = re.search(rb'RadioCenterFreq="(\d{1,15})"', auxi.replace(b"\0", b""))
        return float(match[1]) if match else None
    return float(struct.unpack_from("<I", auxi, 32)[0]) if len(auxi) >= 36 else None


def _name_frequency(name: str) -> float | None:
    """Of several, the highest: the others are rates, widths and tones."""
    found = [
        float(f"{digits}e{3 * ' kmg'.index(prefix.lower() or ' ')}")
        for digits, prefix in _FREQUENCY_IN_NAME.findall(name)
    ]
    return max(found, default=0) or None
