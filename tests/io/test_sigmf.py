# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF as other programs write it."""

import json

import numpy as np
import pytest
from gnuradio.cfosync.io.formats import open_recording
from gnuradio.cfosync.io.recording import Overrides
from gnuradio.cfosync.io.timestamp import parse_time
from support.command import save_sigmf

RAMP = np.arange(40) * (1 + 2j)


def read(path, **given):
    recording = open_recording(str(path), Overrides(**given))
    return recording, np.hstack([chunk for _, chunk in recording.chunks(7)])


def annotated(path, annotation):
    path.write_text(json.dumps(json.loads(path.read_text()) | {"annotations": [annotation]}))
    return read(path)[0].sigmf["annotations"]


def save_collection(folder, streams):
    path = folder / "all.sigmf-collection"
    path.write_text(json.dumps({"collection": {"core:streams": streams}}))
    return path


@pytest.mark.parametrize("offset", [0, 17 * 10**16 + 1])
def test_a_late_first_capture_dates_its_own_sample(tmp_path, offset):
    capture = {"core:sample_start": offset + 30, "core:datetime": "1970-01-01T00:01:00Z"}
    recording, samples = read(save_sigmf(tmp_path / "x", RAMP, 10, [capture], offset=offset))
    np.testing.assert_array_equal(samples, [RAMP])
    assert [(c.samples, recording.time_of(c)) for c in recording.captures] == [(30, 57), (10, 60)]


def test_a_first_capture_past_the_end_counts_from_an_unstated_offset(tmp_path):
    capture = {"core:sample_start": 5000, "core:datetime": "1970-01-01T00:01:00Z"}
    (only,) = read(save_sigmf(tmp_path / "x", RAMP, 10, [capture]))[0].captures
    assert (only.samples, only.time) == (40, 60)


@pytest.mark.parametrize("start", [1005, 5])
def test_an_offset_with_no_captures(tmp_path, start):
    path = save_sigmf(tmp_path / "x", RAMP, 10, [], offset=1000)
    assert annotated(path, {"core:sample_start": start}) == [{"core:sample_start": 5}]


def test_quoted_numbers_in_an_annotation(tmp_path):
    numbers = {"core:sample_start": 3, "core:sample_count": 20, "core:freq_lower_edge": -1.5}
    quoted = {key: str(value) for key, value in numbers.items()}
    assert annotated(save_sigmf(tmp_path / "x", RAMP, 10), quoted) == [numbers]


@pytest.mark.parametrize("clock", ["01:00:00.5+0000", "02:30:00.5+0130", "00:00:00,5-01"])
def test_zones(clock):
    assert parse_time(f"1970-01-01T{clock}") == 3600.5


@pytest.mark.parametrize("stem", ["x", "x.cf32"])
def test_a_dataset_named_directly(tmp_path, stem):
    save_sigmf(tmp_path / stem, RAMP, 10, [{"core:header_bytes": 4}], dataset="x.cf32")
    (tmp_path / "x.cf32").write_bytes(b"head" + RAMP.astype("<c8").tobytes())
    np.testing.assert_array_equal(read(tmp_path / "x.cf32")[1], [RAMP])


def test_metadata_of_another_dataset_is_left_alone(tmp_path):
    save_sigmf(tmp_path / "x", RAMP, 10)
    RAMP[:5].astype("<c8").tofile(tmp_path / "x.cf32")
    assert read(tmp_path / "x.cf32", rate=1)[0].samples == 5


def test_a_rate_per_capture(tmp_path):
    def save(*rates):
        captures = [
            {"core:sample_start": k, "sdrangel:sample_rate": r} for k, r in enumerate(rates)
        ]
        return save_sigmf(tmp_path / "x", RAMP, 96e3, captures)

    assert read(save(48e3, 48e3))[0].rate == 48e3
    assert read(save(96e3, 48e3), rate=96e3)[0].rate == 96e3
    with pytest.raises(ValueError, match="rate changes from 96000 to 48000"):
        read(save(96e3, 48e3))


@pytest.mark.parametrize("given", [{"datatype": "cf32"}, {"datatype": "cf32", "channels": 1}])
def test_two_real_channels_are_i_and_q(tmp_path, given):
    path = save_sigmf(tmp_path / "x", RAMP, 10, datatype="rf32_le", num_channels=2)
    np.testing.assert_array_equal(read(path, **given)[1], [RAMP])
    with pytest.raises(ValueError, match="I and Q, give --datatype cf32_le"):
        read(path)


def test_two_equal_real_channels_are_audio(tmp_path):
    path = save_sigmf(tmp_path / "x", RAMP.real * (1 + 1j), 10, datatype="rf32_le", num_channels=2)
    with pytest.raises(ValueError, match="real-valued audio"):
        read(path, datatype="cf32")


@pytest.mark.parametrize("optional", [True, False])
def test_only_a_required_extension_earns_a_warning(tmp_path, caplog, optional):
    read(save_sigmf(tmp_path / "x", RAMP, 10, extensions=[{"name": "acme", "optional": optional}]))
    assert ("'acme'" in caplog.text) != optional


def test_a_collection_is_antennas(tmp_path, caplog):
    second = save_sigmf(tmp_path / "b", -RAMP[:38], 10)
    save_sigmf(tmp_path / "a", RAMP, 10)
    recording, samples = read(save_collection(tmp_path, [{"name": "a"}, ["b", "its hash"]]))
    np.testing.assert_array_equal(samples, [RAMP[:38], -RAMP[:38]])
    assert (recording.channels, recording.samples) == (2, 38)
    assert second.with_suffix(".sigmf-data") in recording.paths
    assert "ignoring 16 bytes" in caplog.text


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ("faster", "differ in sample rate"),
        ("tuned", "differ in frequency"),
        ("gone", "missing"),
        ("../a", "in its folder"),
        (5, "must name"),
    ],
)
def test_a_collection_that_is_no_array(tmp_path, other, cause):
    save_sigmf(tmp_path / "a", RAMP, 10)
    save_sigmf(tmp_path / "faster", RAMP, 20)
    save_sigmf(tmp_path / "tuned", RAMP, 10, [{"core:frequency": 1e9}])
    with pytest.raises(ValueError, match=cause):
        read(save_collection(tmp_path, [{"name": "a"}, {"name": other}]))
