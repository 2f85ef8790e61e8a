# SPDX-License-Identifier: GPL-3.0-or-later
import os
import subprocess
import sys
import tarfile

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.cfosync.io.formats import open_recording
from gnuradio.cfosync.io.recording import Overrides
from gnuradio.cfosync.sim import channel
from support.command import cfosync as command
from support.command import records, refusal, save_sigmf
from support.streams import tag, time_tag


@pytest.fixture
def samples(rng):
    return (0.1 * channel.shift(np.ones(9000), 0.07) + channel.noise(rng, 9000, power=1e-4)).astype(
        "<c8"
    )


def read(path, **given):
    recording = open_recording(str(path), Overrides(**given))
    return recording, np.hstack([chunk for _, chunk in recording.chunks(1000)])


def save_archive(folder, samples):
    meta = save_sigmf(folder / "inner", samples, 5e3)
    with tarfile.open(folder / "a.sigmf", "w") as archive:
        for path in (meta.with_suffix(".sigmf-data"), meta):
            archive.add(path, f"a/{path.name}")
    return folder / "a.sigmf"


def save_gr_metadata(path, samples, detached=False):
    tags = [tag(0, "rx_freq", 7e6), time_tag(0, 100), time_tag(5000, 200, 0.5)]
    sink = blocks.file_meta_sink(
        8, str(path), 5e3, 1, blocks.GR_FILE_FLOAT, True, 4000, pmt.make_dict(), detached
    )
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(samples, False, 1, tags), sink)
    graph.run()
    sink.close()
    return path


@pytest.mark.parametrize("name", ["a.sigmf", "a"])
def test_archive(samples, tmp_path, name):
    save_archive(tmp_path, samples)
    np.testing.assert_array_equal(read(tmp_path / name)[1], [samples])


@pytest.mark.parametrize("detached", [False, True])
def test_gnu_radio_metadata(samples, tmp_path, detached):
    recording, found = read(save_gr_metadata(tmp_path / "x.dat", samples, detached))
    np.testing.assert_array_equal(found, [samples])
    assert (recording.rate, recording.freq, recording.captures[0].time) == (5e3, 7e6, 100)
    assert 200.5 in [capture.time for capture in recording.captures]


@pytest.mark.parametrize(
    "arrange", [np.asarray, np.transpose, np.asfortranarray, lambda a: a.T.astype(">c16", "C")]
)
def test_npy(samples, tmp_path, arrange):
    np.save(tmp_path / "x.npy", arrange(samples.reshape(3, -1)))
    np.testing.assert_array_equal(read(tmp_path / "x.npy", rate=1)[1], samples.reshape(3, -1))


def test_gqrx_name(samples, tmp_path):
    samples.tofile(path := tmp_path / "gqrx_19700101_000130_433920000_1800000_fc.raw")
    recording = read(path)[0]
    assert (recording.rate, recording.freq, recording.captures[0].time) == (1.8e6, 433.92e6, 90)


def test_standard_input_gives_what_a_file_does(samples, tmp_path):
    (tmp_path / "x.cu8").write_bytes(
        np.round(samples.view("<f4") * 900 + 128).astype("u1").tobytes() + b"x"
    )
    options = ("--rate", "1M", "--datatype", "cu8")
    with subprocess.Popen(["cat", tmp_path / "x.cu8"], stdout=subprocess.PIPE) as cat:
        piped = records("estimate", "tone", "-", *options, stdin=cat.stdout)
    stored = records("estimate", "tone", tmp_path / "x.cu8", *options)
    assert len(piped) == 2 and [r["cfo"] for r in piped] == [r["cfo"] for r in stored]
    assert "empty" in refusal("estimate", "tone", "-", *options, stdin=subprocess.DEVNULL)


@pytest.mark.parametrize("stated", ["cf32_le", "ci16_le", "ci16_be", "cu8", "ci8"])
@pytest.mark.parametrize("true", ["cf32_le", "ci16_le", "cu8", "ci8", "text"])
def test_samples_that_are_plainly_of_another_type(rng, tmp_path, stated, true):
    parts = rng.normal(0, 12, 20_000)
    contents = {
        "cf32_le": parts.astype("<f4") / np.float32(100),
        "ci16_le": (20 * parts).astype("<i2"),
        "cu8": (parts + 128).astype("u1"),
        "ci8": parts.astype("i1"),
        "text": np.frombuffer(b"0.123, -0.456\n" * 900, "u1"),
    }
    contents[true].tofile(tmp_path / "x.dat")
    if stated == true:
        assert read(tmp_path / "x.dat", rate=1, datatype=stated)[1].shape == (1, 10_000)
    elif not (stated.startswith("ci16") and true in ("cu8", "ci8")):  # pairs of bytes could be real
        with pytest.raises(ValueError, match="do not look like"):
            read(tmp_path / "x.dat", rate=1, datatype=stated)


def test_real_recordings_open_and_audio_does_not(captures):
    for entry in (e for kind in ("wifi", "lte") for e in captures[kind]):
        assert read(entry["path"], rate=1, datatype=entry["format"])[1].size > 10_000
    for entry in captures["format"]:
        if entry["truth"]["complex"]:
            found = read(entry["path"])[1]
            assert found.shape == (1, entry["truth"]["samples"])
            assert found[0, 0] * 32768 == complex(*entry["truth"]["first_values"][:2])
        else:
            assert "real-valued" in refusal("estimate", "tone", entry["path"])


def test_damaged_files_are_read_or_refused(samples, rng, tmp_path):
    import soundfile

    soundfile.write(tmp_path / "x.wav", samples.view("<f4").reshape(-1, 2), 8000, format="RF64")
    np.save(tmp_path / "x.npy", samples)
    paths = [
        tmp_path / "x.wav",
        tmp_path / "x.npy",
        save_archive(tmp_path, samples),
        tmp_path / "inner.sigmf-meta",
    ]
    refused = 0
    for path in (*paths, save_gr_metadata(tmp_path / "x.dat", samples)):
        sound = path.read_bytes()
        for _ in range(300):
            damaged = bytearray(
                sound[: rng.integers(1, len(sound))] if rng.random() < 0.2 else sound
            )
            for place in rng.integers(min(len(damaged), 200), size=2):
                damaged[place] = rng.choice([0, 255, rng.integers(256)])
            path.write_bytes(damaged)
            try:
                read(path, rate=1.0)
            except ValueError:
                refused += 1
    assert 200 < refused < 1500


def test_everything_else_works_without_gr_uhd(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['gnuradio.uhd'] = None\n")
    without = {"env": {**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path[1:]])}}
    assert "install gr-uhd" in refusal("estimate", "wifi", "usrp:", **without)
    report = command("doctor", **without).stdout
    assert report.count("ok ") >= 5 and "missing  gr-uhd" in report and "to mend" in report


@pytest.mark.parametrize(("ending", "bias"), [("cu8", 127.5), ("cs8", 0)])
@pytest.mark.parametrize("level", [2, 4, 20])
def test_clipped_samples_are_of_their_type(rng, tmp_path, ending, bias, level):
    parts = 127 * level * np.exp(0.57j * np.arange(9000)).view(float) + rng.normal(0, 3, 18_000)
    least = 0 if bias else -128
    np.clip(np.round(parts + bias), least, least + 255).astype("i2").astype("u1").tofile(
        path := tmp_path / f"x.{ending}"
    )
    assert records("estimate", "tone", path, "--rate", 1)[0]["cfo"] == pytest.approx(
        0.57 / 2 / np.pi, abs=1e-5
    )


def test_the_type_check_can_be_overruled(samples, tmp_path):
    samples.astype("<c8").tofile(path := tmp_path / "x.cs16")
    assert "--trust-datatype" in refusal("estimate", "wifi", path, "--rate", 1)
    assert records("estimate", "wifi", path, "--rate", 1, "--trust-datatype") == []
    path.write_bytes(b"MATLAB 5.0 MAT-file" + bytes(999))
    assert "MATLAB" in refusal("estimate", "wifi", path, "--rate", 1)


def test_bytes_that_no_gnu_radio_header_covers_earn_a_warning(samples, tmp_path, caplog):
    path = save_gr_metadata(tmp_path / "x.dat", samples[:3000], detached=True)
    path.write_bytes(path.read_bytes() + bytes(800))
    assert read(path)[0].samples == 3000 and "ignoring 800 bytes" in caplog.text


def test_pairs_of_shorts_that_gnu_radio_marks_as_real(samples, tmp_path):
    shorts, path = (samples.view("<f4") * 2**15).astype("<i2"), tmp_path / "x.dat"
    sink = blocks.file_meta_sink(
        4, str(path), 5e3, 1, blocks.GR_FILE_SHORT, False, 4000, pmt.make_dict(), False
    )
    graph = gr.top_block()
    graph.connect(blocks.vector_source_s(shorts.tolist(), False, 2), sink)
    graph.run()
    sink.close()
    np.testing.assert_allclose(read(path, datatype="sc16")[1], [samples], atol=2**-14)
    with pytest.raises(ValueError, match=r"real-valued.*--datatype"):
        read(path)
