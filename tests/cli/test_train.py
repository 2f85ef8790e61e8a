# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.cfosync import blind, onebit
from gnuradio.cfosync._core.ofdm_layout import Layout
from gnuradio.cfosync.sim import blind as sim_blind
from gnuradio.cfosync.sim import channel
from gnuradio.cfosync.sim import onebit as sim_onebit
from support.command import cfosync, refusal

torch = pytest.importorskip("torch")
loop, printed, resr_task = (
    pytest.importorskip(f"gnuradio.cfosync.learn.{name}")
    for name in ("loop", "printed", "resr_task")
)

TINY = ("--batch", 8, "--test-size", 40)


@pytest.fixture(autouse=True)
def one_thread(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    torch.set_num_threads(1)


@pytest.mark.parametrize("extra", [(), ("--unquantized",)], ids=["signs", "whole"])
def test_a_tiny_resr_for_own_pilots_and_channels(rng, tmp_path, extra):
    pilots = channel.qam(rng, 4, 3, 18)
    np.save(tmp_path / "pilots.npy", pilots)
    np.save(tmp_path / "channels.npy", channel.noise(rng, 50, 12, 4))
    files = ("--pilots", "pilots.npy", "--measured", "channels.npy")
    text = cfosync("train", "resr", *files, "--steps", 60, *TINY, *extra, cwd=tmp_path).stdout
    assert all(row in text for row in ("constant", "ls", "mle", "network", "bound"))
    assert not list(tmp_path.glob("*.checkpoint"))
    cfo = rng.uniform(-0.5, 0.5, (200, 3))
    blocks = sim_onebit.receive(
        rng, pilots, channel.noise(rng, 200, 20, 3), cfo, 10, quantised=False
    )
    result = onebit.estimate(blocks.samples, pilots, "resr", model=tmp_path / "resr.onnx")
    assert np.median(np.abs(result.cfo * 18 - cfo)) < 0.03


def test_a_small_blind_network_for_another_layout(rng, tmp_path):
    layout = ("--fft-len", 16, "--cp-len", 4, "--carriers", "-5..5", "--cfo-range", -0.4, 0.4)
    cfosync(
        "train", "fnn", *layout, "--steps", 400, "--batch", 64, "--test-size", 200, cwd=tmp_path
    )
    cfo = rng.uniform(-0.4, 0.4, 300)
    rows = sim_blind.ofdm_rows(rng, cfo, 20, layout=Layout.checked(16, 4, range(-5, 6)), taps=3)
    result = blind.estimate(rows, 16, 4, None, "fnn", model=tmp_path / "fnn.onnx")
    assert np.median(np.abs(result.cfo * 16 - cfo)) < 0.04


def test_the_printed_blind_network_takes_its_own_length_only(tmp_path):
    cfosync("train", "fnn", "--as-printed", "--symbols", 1, "--steps", 5, *TINY, cwd=tmp_path)
    with pytest.raises(ValueError, match="exactly 1 symbols"):
        blind.estimate(np.zeros(150), 64, 11, None, "fnn", model=tmp_path / "fnn.onnx")


def test_as_printed_trains_four_networks(tmp_path):
    sizes = ("--antennas", 4, 4, "--pilot-length", 8)
    cfosync("train", "resr", "--as-printed", *sizes, "--steps", 3, *TINY, cwd=tmp_path)
    assert {path.stem for path in tmp_path.iterdir()} == {
        "resr",
        "resr-cnn",
        "resr-rnn",
        "resr-resd",
    }


def test_the_printed_network_has_the_papers_size():
    size = sum(p.numel() for p in printed.printed_network("resr", 32, 32, 2).parameters())
    assert size == pytest.approx(342_750, rel=0.005)


def test_a_resumed_run_ends_where_an_unbroken_one_does(tmp_path, monkeypatch):
    monkeypatch.setattr(loop, "_CHECKPOINT_SECONDS", 0)
    task = resr_task.ResrTask(
        onebit.pilots(2, 8), (-0.5, 0.5), (0, 20), (4, 8), sim_onebit.Geometry(), True, 8
    )

    def run(name, stop_at=None, identity=""):
        def show(step, _):
            if step == stop_at:
                raise KeyboardInterrupt

        torch.manual_seed(1)
        return loop.train(
            task.network(), task.draw, loop.Plan(8, 0.1, 1, 0, identity), tmp_path / name, show
        )

    with pytest.raises(KeyboardInterrupt):
        run("broken", 5)
    assert run("broken", stop_at=1) == run("whole")
    with pytest.raises(ValueError, match="other settings"):
        run("whole", identity="changed")


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        ("resr --users 9", "users"),
        ("resr --cfo-range 0.3 0.1", "--cfo-range"),
        ("resr --angles 50", "--angles"),
        ("resr --channels gone.npy", "gone.npy"),
        ("resr --out nowhere/x.onnx", "nowhere/x.onnx"),
    ],
)
def test_bad_options(tmp_path, args, cause):
    assert cause in refusal("train", *args.split(), cwd=tmp_path)
