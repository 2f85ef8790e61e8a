# SPDX-License-Identifier: GPL-3.0-or-later
"""A broken installation explains itself."""

import subprocess
import sys

import pytest

BREAK = """
import sys
class Broken:
    def find_spec(self, name, *_):
        if name == {module!r}:
            raise ImportError({cause!r})
sys.meta_path.insert(0, Broken())
"""
MAIN = "from gnuradio.cfosync.cli import main; sys.exit(main())"
OTHER_PYBIND11 = "gnuradio.cfosync._native", 'type "x" referenced unknown base type "gr::block"'


def broken(module, cause, code, *args):
    command = [sys.executable, "-c", BREAK.format(module=module, cause=cause) + code, *args]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize(
    ("fault", "check", "cause"),
    [(OTHER_PYBIND11, "bindings", "pybind11"), (("numpy", "no numpy"), "packages", "no numpy")],
)
def test_doctor_runs_and_names_the_cause(fault, check, cause):
    done = broken(*fault, MAIN, "doctor")
    (line,) = (line for line in done.stdout.splitlines() if line.split()[1] == check)
    assert done.returncode == 1 and line.startswith("FAILED") and cause in line
    assert "gr-uhd" in done.stdout


def test_gr_soapy_is_optional():
    done = broken("gnuradio.soapy", "not built", MAIN, "doctor")
    assert done.returncode == 0 and "missing  gr-soapy" in done.stdout
    done = broken("gnuradio.soapy", "not built", MAIN, "estimate", "wifi", "soapy:")
    assert done.returncode == 2 and "install gr-soapy" in done.stderr


def test_other_commands_and_the_first_use_fail_clearly():
    done = broken(*OTHER_PYBIND11, MAIN, "demo")
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and "pybind11" in line and "doctor" in line
    done = broken(*OTHER_PYBIND11, "from gnuradio import cfosync; cfosync.wifi_sync")
    assert "pybind11" in done.stderr.splitlines()[-1]
