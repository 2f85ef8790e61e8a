# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiles the example flowgraphs with grcc and runs them off screen."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

EXAMPLES = Path(__file__).parents[2] / "examples"


def python(*args, folder, launcher=()):
    environment = {
        **os.environ,
        "HOME": str(folder),
        "QT_QPA_PLATFORM": "offscreen",
        "GRC_BLOCKS_PATH": str(Path(sys.prefix, "share/gnuradio/grc/blocks")),
    }
    command = [*launcher, sys.executable, *args]
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def load(name):
    return yaml.safe_load((EXAMPLES / f"{name}.grc").read_text())


def compile_flowgraphs(paths, folder):
    """All in one call, because grcc is slow to start."""
    python(shutil.which("grcc"), "-o", ".", *paths, folder=folder)


def run_compiled(script, folder, *arguments, launcher=()):
    """What run_flowgraph.py reports, given its `arguments`."""
    runner = Path(__file__).with_name("run_flowgraph.py")
    python(runner, script, *map(str, arguments), folder=folder, launcher=launcher)
    return json.loads((folder / f"{Path(script).stem}.json").read_text())


def run_example(name, folder, count, settings="", device=None, launcher=()):
    """Each estimator's records. With `device`, the flowgraph's USRP is switched on."""
    graph = load(name)
    for block in graph["blocks"]:
        if device and block["id"].startswith("uhd_usrp"):
            assert launcher, "a device must be opened without a network"
            block["states"]["state"] = "enabled"
            block["parameters"]["dev_addr"] = repr(device)
    (folder / f"{name}.grc").write_text(yaml.safe_dump(graph))
    compile_flowgraphs([f"{name}.grc"], folder)
    report = run_compiled(f"{name}.py", folder, count, *settings.split(), launcher=launcher)
    return report["messages"]
