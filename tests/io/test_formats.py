# SPDX-License-Identifier: GPL-3.0-or-later
import json
import struct
import zlib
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
    above_zero = (128 - 127.4) / 128 * (1 + 1j) * (part == "u8")
    np.testing.assert_allclose(read(path)[1], [SAMPLES + above_zero], rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("code", "names"),
    [
        ("<f4", "fc32 complex cfile"),
        ("<f8", "fc64 cf64"),
        ("<i4", "sc32 cs32 c32"),
        ("<i2", "sc16 cs16 c16 ci16 complex32s"),
        ("<u2", "cu16 complex32u"),
        ("i1", "sc8 cs8 c8 complex16s"),
        ("u1", "cu8 uc8 complex16u"),
    ],
)
def test_other_programs_names_as_ending_or_flag(tmp_path, code, names):
    for name in names.split():
        for path, flag in (tmp_path / f"x.{name}", None), (tmp_path / "x.bin", name.upper()):
            path.write_bytes(encode(code))
            np.testing.assert_allclose(read(path, rate=1, datatype=flag)[1], [SAMPLES], atol=0.007)


@pytest.mark.parametrize(
    ("stem", "flag", "freq", "rate"),
    [
        ("g001_433.92M_250k", None, 433.92e6, 250e3),
        ("door_868.3MHz_1.024Msps", None, 868.3e6, 1.024e6),
        ("capture_20M", 20e6, None, 20e6),
        ("tone_1M_100k", 1e6, None, 1e6),
    ],
)
def test_rtl_433_names(tmp_path, stem, flag, freq, rate):
    (path := tmp_path / f"{stem}.cs16").write_bytes(encode("<i2"))
    recording = read(path, rate=flag)[0]
    assert (recording.freq, recording.rate) == (freq, rate)


@pytest.mark.parametrize(("bits", "stamp"), [(16, 1_700_000_000), (24, 1_700_000_000_000)])
def test_sdriq(tmp_path, bits, stamp):
    header = struct.pack("<IQQII", 48_000, 10_489_000_000, stamp, bits, 0)
    body = (SAMPLES.view(float) * 2 ** (bits - 1)).astype("<i2" if bits == 16 else "<i4").tobytes()
    (path := tmp_path / "x.sdriq").write_bytes(
        header + struct.pack("<I", zlib.crc32(header)) + body
    )
    recording, samples = read(path)
    np.testing.assert_array_equal(samples, [SAMPLES])
    assert (recording.rate, recording.freq, recording.captures[0].time) == (48e3, 10.489e9, 1.7e9)
    path.write_bytes(header + bytes(4) + body)
    with pytest.raises(ValueError, match="header is broken"):
        read(path)
    assert read(path, rate=1, datatype="ci16")[0].samples == 8 + len(body) // 4


def test_a_second_array_in_an_npy_file_earns_a_warning(tmp_path, caplog):
    with (tmp_path / "x.npy").open("wb") as file:
        np.save(file, SAMPLES)
        np.save(file, SAMPLES)
    assert read(tmp_path / "x.npy", rate=1)[0].samples == len(SAMPLES)
    assert "ignoring 512 bytes" in caplog.text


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
