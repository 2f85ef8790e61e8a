import json
from fractions import Fraction

import numpy as np
import pytest
from gnuradio.cfosync.cli.quantity import parse_hertz
from gnuradio.cfosync.io.formats import open_recording
from gnuradio.cfosync.io.recording import Overrides
from support.command import save_sigmf

# Exact in every sample type.
SAMPLES = np.array([0, 0.5 - 0.25j, -1 + 0.125j, 0.75j] * 6)


def read(path, **given):
    recording = open_recording(str(path), Overrides(**given))
    return recording, np.hstack([chunk for _, chunk in recording.chunks(5)])


def encode(code, samples=SAMPLES):
    kind, parts = np.dtype(code), samples.view(float)
    scale = 1 if kind.kind == "f" else 2.0 ** (8 * kind.itemsize - 1)
    return ((parts + (kind.kind == "u")) * scale).astype(kind).tobytes()


@pytest.mark.parametrize("order", ["le", "be"])
@pytest.mark.parametrize("part", ["f32", "f64", "i32", "i16", "u32", "u16", "i8", "u8"])
def test_every_datatype(tmp_path, part, order):
    name = f"c{part}" if part.endswith("8") else f"c{part}_{order}"
    path = save_sigmf(tmp_path / "x", SAMPLES, 1e3, datatype=name)
    code = f"{'<' if order == 'le' else '>'}{part[0]}{int(part[1:]) // 8}"
    (tmp_path / "x.sigmf-data").write_bytes(encode(code))
    np.testing.assert_array_equal(read(path)[1], [SAMPLES])


@pytest.mark.parametrize("name", ["a.b", "a.b.sigmf-meta", "a.b.sigmf-data"])
def test_sigmf_by_any_name(tmp_path, name):
    save_sigmf(tmp_path / "a.b", SAMPLES.reshape(2, -1), 48e3)
    recording, samples = read(tmp_path / name)
    assert recording.rate == 48e3
    np.testing.assert_array_equal(samples, SAMPLES.reshape(2, -1))


def test_captures_headers_and_another_dataset(tmp_path):
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 3, "core:frequency": 1e9},
        {
            "core:sample_start": 7,
            "core:header_bytes": 5,
            "core:frequency": 2e9,
            "core:datetime": "1970-01-02T01:00:00.123456789+01:00",
        },
    ]
    path = save_sigmf(tmp_path / "x", SAMPLES, 1, captures, dataset="y.bin", trailing_bytes=2)
    raw = encode("<f4")
    (tmp_path / "y.bin").write_bytes(b"abc" + raw[:56] + b"defgh" + raw[56:] + b"ij")
    recording, samples = read(path)
    np.testing.assert_array_equal(samples, [SAMPLES])
    assert [(c.samples, c.freq) for c in recording.captures] == [(7, 1e9), (17, 2e9)]
    assert recording.captures[1].time == Fraction("86400.123456789")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_metadata_as_windows_saves_it(tmp_path, encoding):
    path = save_sigmf(tmp_path / "x", SAMPLES, 5, author="Zoë")
    text = json.dumps(json.loads(path.read_text()), indent=1, ensure_ascii=False)
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read(path)[0].sigmf["global"]["core:author"] == "Zoë"


def test_a_cut_file_gives_whole_samples_and_a_warning(tmp_path, caplog):
    (tmp_path / "x.CS16").write_bytes(encode("<i2")[:-1])
    np.testing.assert_array_equal(read(tmp_path / "x.CS16", rate=1)[1], [SAMPLES[:-1]])
    assert "middle of a sample" in caplog.text


def test_a_flag_overrides_and_warns_only_on_disagreement(tmp_path, caplog):
    path = save_sigmf(tmp_path / "x", SAMPLES, 5)
    read(path, rate=5.0, datatype="cf32", freq=1e6)
    assert not caplog.text
    assert read(path, rate=7.0)[0].rate == 7
    assert "--rate 7 overrides the file's 5" in caplog.text


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ({"datatype": "ri16_le"}, "real-valued"),
        ({"datatype": 5}, "unknown sample type"),
        ({"sample_rate": "fast"}, "core:sample_rate"),
        ({"sample_rate": -1}, "above 0"),
        ({"num_channels": 0}, "channel count"),
        ({"dataset": "../x"}, "same folder"),
        ({"dataset": "gone"}, "missing"),
    ],
)
def test_wrong_metadata_is_named(tmp_path, header, cause):
    with pytest.raises(ValueError, match=cause):
        read(save_sigmf(tmp_path / "x", SAMPLES, 1, **header))


@pytest.mark.parametrize(
    "text", ["20e6", "20M", "20 MHz", "20000k", "0.02GHz", "20 MS/s", "2e4 kHz"]
)
def test_typed_rates(text):
    assert parse_hertz(text) == 20e6


@pytest.mark.parametrize("text", ["", "nan", "inf", "20m", "20,5M", "1e999", "20 M Hz z"])
def test_unclear_rates(text):
    with pytest.raises(ValueError, match="not a frequency"):
        parse_hertz(text)
