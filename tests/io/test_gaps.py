# SPDX-License-Identifier: GPL-3.0-or-later
"""Which times in a file are gaps, and which are only rounded or made up."""

from fractions import Fraction

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.cfosync.io.formats import open_recording
from gnuradio.cfosync.io.recording import Overrides
from gnuradio.cfosync.io.timestamp import format_time
from support.command import save_sigmf
from support.streams import tag, time_tag

START, LENGTH, COUNT = 1_700_000_000 + Fraction(1234567, 10**7), 1021, 12


def jumps(path):
    """The seconds lost before each sample where time does not go on exactly by the count."""
    recording = open_recording(str(path), Overrides())
    found, offset, origin = {}, 0, recording.time_of(recording.captures[0])
    for capture in recording.captures:
        if jump := recording.time_of(capture) - origin - offset / Fraction(recording.rate):
            found[offset], origin = float(jump), origin + jump
        offset += capture.samples
    return found


def digits(count):
    return lambda time: format_time(time)[: 20 + count].rstrip(".") + "Z"


def save_tagged(path, tags, rate=1e3):
    sink = blocks.file_meta_sink(
        8, str(path), rate, 1, blocks.GR_FILE_FLOAT, True, 1000, pmt.make_dict(), False
    )
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(np.ones(LENGTH * COUNT), False, 1, tags), sink)
    graph.run()
    sink.close()
    return path


@pytest.mark.parametrize(
    ("write", "rate", "resolution"),
    [
        (digits(0), 3e3, 1),
        (digits(3), 3e5, 1e-3),
        (lambda time: digits(3)(time)[:-1].rstrip("0").rstrip(".") + "Z", 3e5, 1e-3),
        (lambda time: digits(6)(Fraction(float(time))), 3e7, 1.3e-6),
        (lambda time: format_time(Fraction(float(time))), 3e7, 2.4e-7),
        (format_time, 3e7, 1e-9),
    ],
    ids=["seconds", "milliseconds", "trimmed", "float microseconds", "float", "nanoseconds"],
)
def test_rounded_dates_hide_no_gap_and_make_none(tmp_path, write, rate, resolution):
    lost = 3 * resolution
    times = [START + k * LENGTH / Fraction(rate) + Fraction(lost) * (k >= 7) for k in range(COUNT)]
    captures = [
        {"core:sample_start": k * LENGTH, "core:datetime": write(time)}
        for k, time in enumerate(times)
    ]
    path = save_sigmf(tmp_path / "x", np.ones(LENGTH * COUNT), rate, captures)
    assert jumps(path) == {7 * LENGTH: pytest.approx(lost, abs=resolution)}


def test_written_zeros_are_precision(tmp_path):
    captures = [{"core:sample_start": 900 * k, "core:datetime": digits(3)(60 + k)} for k in (0, 1)]
    assert jumps(save_sigmf(tmp_path / "x", np.ones(2000), 1e3, captures)) == {900: 0.1}


@pytest.mark.parametrize("rounded", [float, lambda time: round(time, 3), lambda t: round(t, 6)])
def test_rounded_tags_in_a_meta_sink_file(tmp_path, rounded):
    times = {k * LENGTH: rounded(START + Fraction(k * LENGTH, 3 * 10**7)) for k in range(COUNT)}
    tags = [time_tag(at, int(time), float(time % 1)) for at, time in times.items()]
    assert jumps(save_tagged(tmp_path / "x.dat", tags, 3e7)) == {}


def test_a_meta_sinks_stale_times_are_no_gaps(tmp_path):
    others = [tag(at, "burst", 1.0) for at in (300, 1500, 2500, 4100)]
    tags = sorted([time_tag(0, 100), time_tag(4000, 200), *others], key=lambda t: t.offset)
    assert jumps(save_tagged(tmp_path / "x.dat", tags)) == {4000: 96}


def test_a_meta_sink_with_no_time_tells_none(tmp_path, caplog):
    path = save_tagged(tmp_path / "x.dat", [tag(300, "burst", 1.0)])
    assert {capture.time for capture in open_recording(str(path), Overrides()).captures} == {None}
    assert not caplog.text
