# SPDX-License-Identifier: GPL-3.0-or-later
import csv
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio.cfosync.experiments import FIGURES, onebit, sweep
from gnuradio.cfosync.experiments.figure import Figure, Panel
from support.command import cfosync, refusal


def test_listing_and_refusals(tmp_path):
    assert [line.split()[0] for line in cfosync("reproduce").stdout.splitlines()] == list(FIGURES)
    assert "unknown figure" in refusal("reproduce", "fig-0", cwd=tmp_path)


def test_every_figure_quickly(tmp_path):
    text = cfosync("reproduce", "all", "--quick", "--out", tmp_path).stdout
    assert "blind-3: left out the curves that need a network trained" in text and "nan" not in text
    for name in set(FIGURES) - {"blind-3"}:
        assert (tmp_path / f"{name}.png").stat().st_size > 10_000
        with (tmp_path / f"{name}.csv").open() as file:
            rows = list(csv.DictReader(file))
        assert rows and all(
            float(r["ci95_low"]) <= float(r["value"]) <= float(r["ci95_high"]) for r in rows
        )
    assert not list(tmp_path.glob(".*"))


def test_a_curve_that_needs_training(tmp_path):
    pytest.importorskip("torch")
    cfosync("reproduce", "blind-3", "--quick", "--train", "--out", tmp_path)
    assert "K = 5, validation" in (tmp_path / "blind-3.csv").read_text()


def test_results_depend_on_the_seed_alone(tmp_path):
    distributed = pytest.importorskip("distributed")

    def result(*options):
        cfosync("reproduce", "tone-5", "--quick", "--out", tmp_path, *options)
        return (tmp_path / "tone-5.csv").read_bytes()

    with distributed.LocalCluster(
        n_workers=2, host="127.0.0.1", dashboard_address="127.0.0.1:0", threads_per_worker=1
    ) as cluster:
        clustered = result("--scheduler", cluster.scheduler_address)
    assert clustered == result("--jobs", 1) == result("--jobs", 3) != result("--seed", 2)


def test_an_interrupted_run_resumes_and_intervals_are_right(tmp_path):
    calls = []

    def trial(rng, setting, _):
        calls.append(setting)
        return {("", "unit", setting): rng.normal(setting, size=1000)}

    def interrupt(share):
        if share > 0.5:
            raise KeyboardInterrupt

    figure = Figure("test", "", {"": Panel("", "", "linear")}, trial, [1, 2], (5, 5), str)
    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt):
        sweep.run_figure(figure, sweep.Options(), pool, tmp_path / "broken", interrupt)
    with (tmp_path / "broken").open("a") as file:
        file.write('["cut')
    calls.clear()
    with ThreadPoolExecutor(2) as pool:
        resumed = sweep.run_figure(figure, sweep.Options(), pool, tmp_path / "broken")
        assert len(calls) == 4
        assert resumed == sweep.run_figure(figure, sweep.Options(), pool, tmp_path / "whole")
    point = resumed["", "unit", 2]
    assert point.high - point.value == pytest.approx(1.96 / np.sqrt(5000), rel=0.05)


def test_the_counted_size_is_that_of_the_real_network():
    pytest.importorskip("torch")
    from gnuradio.cfosync.learn.printed import printed_network

    assert onebit.printed_size()[0] == sum(
        p.numel() for p in printed_network("resr", 32, 32, 2).parameters()
    )
