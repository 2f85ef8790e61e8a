# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks in other people's programs: odd arguments, slow readers, careless endings."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cfosync, gr
from gnuradio.cfosync import onebit
from gnuradio.cfosync._networks.model import Model
from gnuradio.cfosync.sim import channel
from support.streams import wait_until

CARELESS = """
import time
import numpy as np
from gnuradio import blocks, cfosync, gr

pilots = np.tile(cfosync.onebit.pilots(2, 32)[0], 100).astype("c8")
pilots.tofile("pilots.cf32")
for _ in range(4):  # each replaces the one before, as a notebook's cell does
    graph = gr.top_block()
    source = cfosync.recording_source("pilots.cf32", samp_rate=1e6, repeat=True)
    graph.connect(source, cfosync.resr_cfo(antennas=1), blocks.null_sink(8))
    graph.start()
    del source
    time.sleep(0.05)
"""


def python(code, folder, **environment):
    inherited = {k: v for k, v in os.environ.items() if k != "ORT_DISABLE_TELEMETRY"}
    options = {"cwd": folder, "env": {**inherited, **environment}, "text": True, "timeout": 60}
    return subprocess.check_output([sys.executable, "-c", code], **options)


@pytest.mark.parametrize("ending", ["pass", "graph.stop()", "del graph"])
def test_a_running_flowgraph_may_be_dropped(tmp_path, ending):
    assert python(f"{CARELESS}\n{ending}\nprint('end')", tmp_path) == "end\n"


def test_telemetry_is_off_unless_the_user_chooses(tmp_path):
    code = "import os, sys, gnuradio.cfosync; assert 'onnxruntime' not in sys.modules\n"
    code += "print(os.environ['ORT_DISABLE_TELEMETRY'])"
    assert python(code, tmp_path) == "1\n"
    assert python(code, tmp_path, ORT_DISABLE_TELEMETRY="0") == "0\n"


def test_a_failing_model_raises_in_any_thread(rng, monkeypatch):
    def estimate():
        pilots = onebit.pilots(2, 32)
        return onebit.estimate(channel.noise(rng, 3, 8, 2) @ pilots, pilots, "resr")

    run = Model.run
    monkeypatch.setattr(
        Model, "run", lambda model, x, *_: run(model, x) if (x == 1).all() else 1 / 0
    )
    with ThreadPoolExecutor(1) as pool, pytest.raises(ZeroDivisionError):
        pool.submit(estimate).result()


def test_a_whole_float_is_a_size():
    assert (
        cfosync.schmidl_cox(64.0, 64 / 4, channels=np.float32(2)).input_signature().min_streams()
        == 2
    )
    assert cfosync.blind_cfo(64.0, 16.0, symbols=1e2).name() == "blind_cfo"
    assert onebit.pilots(2.0, 1e1).shape == (2, 10)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: cfosync.schmidl_cox(64, 16.5), "cp_len"),
        (lambda: cfosync.schmidl_cox(2**40, 16), "fft_len"),
        (lambda: cfosync.schmidl_cox(64, 16, sync_word2="abc"), "sync_word2"),
        (lambda: cfosync.wifi_sync(center_freq=None), "center_freq"),
        (lambda: cfosync.wifi_sync("yes"), "correct"),
        (lambda: cfosync.ls_dft_cfo(64, 0.1, 3), "method"),
        (lambda: cfosync.ls_dft_cfo(64, 0.1).set_tone_freq("1k"), "tone_freq"),
        (lambda: cfosync.onebit_cfo(cfo_limits=3), "cfo_limits"),
        (lambda: cfosync.mumimo_equalizer(2, 2, 8, cfo=[1j, 0]), "cfo"),
    ],
)
def test_a_wrong_type_is_named(call, name):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        call()


def test_a_rate_in_the_place_of_a_switch_only_warns():
    with pytest.warns(UserWarning, match="correct should be True or False"):
        cfosync.wifi_sync(20e6)


def busy_estimator(graph, windows):
    """A record for every 32 samples."""
    estimator = cfosync.ls_dft_cfo(32, 0.25, mismatch="none")
    source = blocks.vector_source_c([1, 1j, -1, -1j], True)
    graph.connect(source, blocks.head(8, 32 * windows), estimator)
    return estimator


def test_a_probe_that_nobody_reads_drops_and_says_so(capfd):
    graph, probe = gr.top_block(), cfosync.estimate_probe()
    estimator, corrector = busy_estimator(graph, 300_000), cfosync.cfo_corrector()
    graph.connect(probe, blocks.head(4, 1), blocks.null_sink(4))
    graph.connect(blocks.vector_source_c([0]), corrector, blocks.null_sink(8))
    for block in probe, corrector:
        graph.msg_connect(estimator, "estimates", block, "estimates")
    graph.run()
    assert probe.nmsgs(pmt.intern("estimates")) < 3
    assert corrector.nmsgs(pmt.intern("estimates")) <= 1 << 14
    assert "".join(capfd.readouterr()).count("dropping the oldest") == 2


def test_a_full_log_makes_the_estimator_wait_and_loses_nothing(tmp_path):
    os.mkfifo(path := tmp_path / "log.csv")
    graph, lines = gr.top_block(), []
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK)) as pipe:
        estimator, sink = busy_estimator(graph, 60_000), cfosync.estimate_sink(path)
        graph.msg_connect(estimator, "estimates", sink, "estimates")
        graph.start()
        wait_until(lambda: estimator.nitems_read(0) > 32 * 8000)
        time.sleep(0.5)
        assert estimator.nitems_read(0) < 32 * 40_000
        os.set_blocking(pipe.fileno(), True)
        reader = threading.Thread(target=lambda: lines.extend(next(pipe) for _ in range(60_001)))
        reader.start()
        graph.wait()
        reader.join()
    column = lines[0].split(",").index("offset")
    assert [int(line.split(",")[column]) for line in lines[1:]] == list(range(0, 1_920_000, 32))
