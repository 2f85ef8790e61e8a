# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that each version of each format wrote. They must open in every later release."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, cfosync, gr
from gnuradio.cfosync import blind, onebit
from gnuradio.cfosync._core.ofdm_layout import Layout
from gnuradio.cfosync.sim.blind import ofdm_rows
from support.command import cfosync as command
from support.command import records

STORED = Path(__file__).with_name("stored")


def test_models(rng):
    pilot = onebit.pilots(2, 8)[0] * np.exp(2j * np.pi * 0.03 * np.arange(8))
    heard = np.exp(2j * np.pi * rng.random((64, 1))) * pilot
    for name in ("resr-1.onnx", "resr-2.onnx", "resr-3.onnx"):
        result = onebit.estimate(heard, onebit.pilots(2, 8), "resr", model=STORED / name)
        assert result.cfo[0] == pytest.approx(0.03, abs=0.005)
    with pytest.raises(ValueError, match="other pilots"):
        onebit.estimate(heard, onebit.pilots(2, 8, "random"), "resr", model=STORED / "resr-1.onnx")
    model = STORED / "fnn-1.onnx"
    rows = ofdm_rows(
        rng,
        np.full(20, 0.3),
        20,
        layout=Layout.checked(8, 4, range(5)),
        taps=3,
    )
    assert np.median(blind.estimate(rows, 8, 4, None, "fnn", model=model).cfo) * 8 == pytest.approx(
        0.3, abs=0.05
    )


def test_sigmf_output_keeps_its_annotations(tmp_path):
    source = STORED / "corrected-1.sigmf-meta"
    (record,) = records(
        "correct", "tone", source, tmp_path / "again.sigmf-meta", "--tone-freq", 100
    )
    assert abs(record["cfo_hz"]) < 0.01
    old, new = (json.loads(path.read_text()) for path in (source, tmp_path / "again.sigmf-meta"))
    assert old["annotations"][0] in new["annotations"]


def test_a_record_log_can_be_continued(tmp_path):
    log = shutil.copy(STORED / "records-1.csv", tmp_path)
    graph, estimator = gr.top_block(), cfosync.ls_dft_cfo(64, 0.1)
    graph.connect(blocks.vector_source_c(np.exp(0.25j * np.pi * np.arange(64))), estimator)
    graph.msg_connect(estimator, "estimates", cfosync.estimate_sink(log, append=True), "estimates")
    graph.run()
    with open(log) as file:
        assert [float(row["cfo"]) for row in csv.DictReader(file)] == pytest.approx(
            [0.025] * 2, abs=1e-6
        )


def test_a_sweep_still_has_the_stored_columns_and_values(tmp_path):
    command("reproduce", "tone-14-15", "--quick", "--out", tmp_path)
    old, new = (
        list(csv.DictReader(path.read_text().splitlines()))
        for path in (STORED / "sweep-1.csv", tmp_path / "tone-14-15.csv")
    )
    points = {(row["panel"], row["curve"], row["x"]): row for row in new}
    for then in old:
        now = points[then["panel"], then["curve"], then["x"]]
        assert then.keys() <= now.keys()
        value, low, high = map(float, (now["value"], then["ci95_low"], then["ci95_high"]))
        # The stored case B had no filter. Its stronger image harms only a fit that ignores images.
        assert value > high if then["curve"] == "one-tone LS" else low <= value <= high


def test_calibrate_still_gives_the_stored_keys(tmp_path):
    np.exp(0.2j * np.pi * 1.001 * np.arange(200_000)).astype("<c8").tofile(tmp_path / "x.cf32")
    options = ["--rate", "100k", "--freq", "433.91M", "--signal", "carrier", "--signal-freq", "10k"]
    (now,) = records("calibrate", tmp_path / "x.cf32", *options)
    then = json.loads((STORED / "calibration-1.json").read_text())
    assert then.keys() <= now.keys() and now["format_version"] == then["format_version"]
    assert now["ppm"] == pytest.approx(then["ppm"], abs=1e-4)


def test_an_exported_data_set_is_still_made_alike(tmp_path):
    command("train", "resr", "--steps", 1, "--batch", 8, "--export", "rows.npz", cwd=tmp_path)
    then, now = np.load(STORED / "resr-rows-1.npz"), np.load(tmp_path / "rows.npz")
    assert then["format_version"] == now["format_version"] == 1
    assert {key: then[key].shape for key in then}.items() <= {k: now[k].shape for k in now}.items()
    assert np.median(np.abs(then["features"][:, 0] - now["features"][:, 0])) < 1e-3
