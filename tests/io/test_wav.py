import struct

import numpy as np
import pytest
import soundfile
from gnuradio.cfosync.io.formats import open_recording
from gnuradio.cfosync.io.recording import Overrides

PAIRS = np.array([[0, 0.5], [-1, 0.125], [0.75, -0.25]] * 9)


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
