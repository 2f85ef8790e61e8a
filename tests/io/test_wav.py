# SPDX-License-Identifier: GPL-3.0-or-later
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio.cfosync.io.formats import open_recording
from gnuradio.cfosync.io.recording import Overrides

PAIRS = np.array([[0, 0.5], [-1, 0.125], [0.75, -0.25]] * 9)
KIWI = Path(__file__).parents[3] / "shared/field/20171127T104156Z_77500_kiwi_iq.wav"


def read(path):
    recording = open_recording(str(path), Overrides())
    samples = np.hstack([chunk for _, chunk in recording.chunks(4)])
    np.testing.assert_array_equal(samples, PAIRS.view(complex).T)
    return recording


@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_every_encoding(tmp_path, container, subtype, caplog):
    soundfile.write(tmp_path / "x.WAV", PAIRS, 48_000, subtype, format=container)
    assert read(tmp_path / "x.WAV").rate == 48_000 and not caplog.text


@pytest.mark.parametrize("length", [0, 8, 5000, 0xFFFFFFFF])
def test_a_wrong_length_field(tmp_path, length, caplog):
    path = tmp_path / "x.wav"
    soundfile.write(path, PAIRS, 8000)
    raw = path.read_bytes()
    path.write_bytes(raw[:40] + struct.pack("<I", length) + raw[44:])
    read(path)
    assert "length field" in caplog.text


@pytest.mark.parametrize(
    ("name", "freq"),
    [
        ("SDRSharp_20130919_004154Z_14053kHz_IQ.wav", 14_053_000),
        ("SDRuno_20200907_184033Z_88110kHz.wav", 88_110_000),
        ("baseband_433920000Hz_12-00-00.wav", 433_920_000),
        ("take 2.wav", None),
        ("tone_1kHz_2.4MHz_433.92MHz.wav", 433_920_000),
        ("ft8_14,074kHz_IQ.wav", None),
    ],
)
def test_frequency_from_the_name(tmp_path, name, freq):
    soundfile.write(tmp_path / name, PAIRS, 8000)
    assert read(tmp_path / name).freq == freq


@pytest.mark.parametrize("place", [36, 10_000])
def test_frequency_from_auxi_before_or_after_the_samples(tmp_path, place):
    path = tmp_path / "x_7000kHz.wav"
    soundfile.write(path, PAIRS, 8000)
    raw = path.read_bytes()
    path.write_bytes(raw[:place] + struct.pack("<4sI32xI32x", b"auxi", 68, 7_000_123) + raw[place:])
    assert read(path).freq == 7_000_123


@pytest.mark.parametrize(
    ("samples", "subtype", "cause"),
    [(PAIRS[:, 0], None, "real-valued"), (PAIRS, "ULAW", "encoding")],
)
def test_audio_is_refused(tmp_path, samples, subtype, cause):
    soundfile.write(tmp_path / "x.wav", samples, 8000, subtype)
    with pytest.raises(ValueError, match=cause):
        read(tmp_path / "x.wav")


@pytest.mark.parametrize(
    ("name", "stored", "freq"),
    [
        ("5.8GHz", 5_805_000_123 % 2**32, 5_805_000_123),
        ("10489500kHz", 10_489_500_000 % 2**32, 10_489_500_000),
        ("5800MHz", 2**32 - 1, 5_800_000_000),
    ],
)
def test_a_frequency_too_high_for_auxi(tmp_path, name, stored, freq):
    soundfile.write(path := tmp_path / f"x_{name}.wav", PAIRS, 8000)
    path.write_bytes(path.read_bytes() + struct.pack("<4sI32xI32x", b"auxi", 68, stored))
    assert read(path).freq == freq


def save_blocks(path, parts, stamp=b"kiwi\x0a\0\0\0" + bytes(10)):
    """Three samples to a data chunk."""
    layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 2, 12_000, 48_000, 4, 16)
    blocks = (stamp + b"data\x0c\0\0\0" + row.tobytes() for row in parts.reshape(-1, 6))
    path.write_bytes(b"RIFF\0\0\0\0WAVE" + layout + b"".join(blocks))
    return path


def parts_of(recording):
    return np.concatenate([chunk[0] for _, chunk in recording.chunks(7)]).view("f4") * 2**15


@pytest.mark.parametrize("options", [{}, {"stamp": b""}], ids=["kiwi", "bare"])
def test_many_data_chunks_are_one_capture(tmp_path, caplog, options):
    parts = np.arange(6 * 1500, dtype="<i2")
    recording = open_recording(str(save_blocks(tmp_path / "x.wav", parts, **options)), Overrides())
    np.testing.assert_array_equal(parts_of(recording), parts)
    assert len(recording.captures) == 1 and not caplog.text


@pytest.mark.parametrize("cut", [*range(1, 20), *range(21, 38)])
def test_a_cut_kiwi_file_gives_only_samples_and_a_warning(tmp_path, caplog, cut):
    path = save_blocks(tmp_path / "x.wav", parts := np.arange(60, dtype="<i2"))
    path.write_bytes(path.read_bytes()[:-cut])
    kept = 54 + 2 * (max(12 - cut, 0) // 4)
    np.testing.assert_array_equal(parts_of(open_recording(str(path), Overrides())), parts[:kept])
    assert caplog.text


def test_bytes_after_damage_earn_a_warning(tmp_path, caplog):
    path = save_blocks(tmp_path / "x.wav", np.arange(60, dtype="<i2"))
    path.write_bytes(path.read_bytes() + bytes(5000))
    assert open_recording(str(path), Overrides()).samples == 30
    assert "ignoring 5000 bytes" in caplog.text


@pytest.mark.skipif(not KIWI.is_file(), reason="the field recordings are not beside this checkout")
def test_a_real_kiwi_file(caplog):
    recording = open_recording(str(KIWI), Overrides())
    assert (recording.samples, recording.rate, recording.freq) == (353_792, 12_001, 77_500)
    samples = np.concatenate([chunk[0] for _, chunk in recording.chunks(5000)])
    phases = np.unwrap(np.angle(samples[512:][: 29 * 12_001].reshape(29, -1).mean(axis=1)))
    assert np.polyfit(range(29), phases, 1)[0] / 2 / np.pi == pytest.approx(0.012, abs=0.002)
    assert not caplog.text
