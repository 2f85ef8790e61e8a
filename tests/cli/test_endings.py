# SPDX-License-Identifier: GPL-3.0-or-later
"""However a run ends, it does end, and live samples stay."""

import contextlib
import json
import os
import pty
import resource
import select
import signal
import subprocess
import sys

import numpy as np
import pytest
import sigmf
from support.command import COMMAND, refusal
from support.streams import wait_until

SAMPLES = 8192
TONE = np.exp(0.2j * np.pi * np.arange(SAMPLES)).astype("<c8")
OPTIONS = ("--rate", "1M", "--datatype", "cf32_le", "--fft-len", "256")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@contextlib.contextmanager
def started(*args, **options):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, *args, *OPTIONS], bufsize=0, **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def recording(*args, **options):
    return started("correct", "tone", "-", "out.sigmf-meta", *args, **options)


def send(process, samples=TONE):
    process.stdin.write(samples.tobytes())
    wait_until(lambda: os.path.exists("out.sigmf-meta") and os.path.getsize("out.sigmf-data"))


def kept():
    """The number of samples and of estimates."""
    written = sigmf.sigmffile.fromfile("out")
    written.validate()
    np.testing.assert_allclose(np.abs(written.read_samples()), 1, atol=1e-3)
    assert not [name for name in os.listdir() if name.startswith(".")]
    return os.path.getsize("out.sigmf-data") / 8, len(written.get_annotations())


def full_pipe():
    reading, writing = os.pipe()
    while select.select([], [writing], [], 0)[1]:
        os.write(writing, bytes(select.PIPE_BUF))
    return open(reading, "rb"), open(writing, "wb")


def test_a_hangup_keeps_a_live_recording():
    ours, theirs = pty.openpty()
    with recording(stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        send(process)
        os.close(ours)
        process.send_signal(signal.SIGHUP)
        process.wait(20)
    assert kept() == (SAMPLES, 32)


def test_a_failed_report_keeps_a_live_recording_and_says_where():
    with recording() as process:
        process.stdout.close()
        send(process)
        assert process.wait(20) == 2
        assert b"8192 samples received are kept in out.sigmf-meta" in process.stderr.read()
    assert kept() == (SAMPLES, 32)


def test_a_failed_plot_keeps_a_live_recording_and_says_where():
    os.symlink("/dev/full", "plot.png")
    with recording("--plot", "plot.png") as process:
        last_line = process.communicate(TONE.tobytes(), 60)[1].splitlines()[-1]
    assert b"No space" in last_line and b"kept in out.sigmf-meta" in last_line
    assert kept() == (SAMPLES, 32)


def test_a_full_disk_keeps_the_whole_samples_that_fitted():
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_003, 40_003))

    with recording(preexec_fn=limit) as process:
        assert b"5000 samples received are kept" in process.communicate(TONE.tobytes(), 20)[1]
    assert process.returncode == 2 and kept()[0] == 5000


def test_even_a_kill_leaves_a_readable_recording():
    with recording() as process:
        send(process)
        process.kill()
    samples, estimates = kept()
    assert 0 < samples <= SAMPLES and estimates == 0


def test_a_second_signal_ends_a_stalled_live_run_and_says_where():
    reading, writing = os.pipe()
    with open(reading, "rb"), open(writing, "wb"), recording("--json", stdout=writing) as process:
        send(process)
        while select.select([], [writing], [], 0)[1]:
            if select.select([], [process.stdin], [], 0.05)[1]:
                process.stdin.write(TONE[:512].tobytes())
        process.send_signal(signal.SIGINT)
        process.send_signal(signal.SIGTERM)
        assert process.wait(20) == 130
        assert b"kept in out.sigmf-meta" in process.stderr.read()
    assert kept()[0] >= SAMPLES


def test_one_signal_ends_a_stalled_run_on_a_file_and_leaves_nothing():
    TONE.tofile("in")
    reading, writing = full_pipe()
    with reading, writing, started("correct", "tone", "in", "out", stdout=writing) as process:
        wait_until(lambda: len(os.listdir()) > 1)
        process.terminate()
        assert process.wait(20) == 130
    assert os.listdir() == ["in"]


def test_a_live_run_that_receives_nothing_leaves_the_old_output():
    with open("out.sigmf-meta", "w") as old:
        json.dump("old", old)
    assert "empty" in refusal("correct", "tone", "-", "out.sigmf-meta", *OPTIONS, input="")
    assert os.listdir() == ["out.sigmf-meta"] and os.path.getsize("out.sigmf-meta") == 5


def test_closed_standard_input_is_refused():
    line = refusal("estimate", "tone", "-", *OPTIONS, preexec_fn=lambda: os.close(0))
    assert "standard input is closed" in line


def run_with_start(replacement):
    """`correct` on a file, with `replacement` as the flowgraph's start."""
    TONE.tofile("in")
    code = (
        "import sys; from gnuradio import gr; from gnuradio.cfosync.cli import main\n"
        f"start = gr.top_block.start\ndef replacement(graph): {replacement}\n"
        "gr.top_block.start = replacement; sys.exit(main())"
    )
    command = [sys.executable, "-c", code, "correct", "tone", "in", "out", "--json", *OPTIONS]
    return subprocess.run(command, capture_output=True, text=True, timeout=20)


def test_a_flowgraph_that_half_starts_is_one_error_and_leaves_nothing():
    done = run_with_start("start(graph); raise RuntimeError('no more threads')")
    assert done.returncode == 2 and "no more threads" in done.stderr.splitlines()[-1]
    assert os.listdir() == ["in"]


def test_a_blocks_warning_reaches_standard_error():
    done = run_with_start("gr.logger('block').warn('no room'); start(graph)")
    assert done.returncode == 0 and "no room" in done.stderr and "no room" not in done.stdout
