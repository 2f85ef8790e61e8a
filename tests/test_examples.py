import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"

# The offsets in hertz, by user, that a flowgraph's estimators must report after a live change.
EXPECTED = {
    "onebit_downlink": ("cfo_hz=-150", [-150], 3),
    "blind_ofdm": ("cfo_hz=-41000", [-41000], 100),
    "onebit_array": ("cfo_1=-300", [350, -300], 40),
    "uplink_mumimo": ("method='modified' cfo_1=-20", [1040, 980], 3),
    "tone_calibration": ("cfo_hz=-5000", [-5000], 1),
}


def python(*args, folder):
    environment = {
        **os.environ,
        "HOME": str(folder),
        "QT_QPA_PLATFORM": "offscreen",
        "GRC_BLOCKS_PATH": str(Path(sys.prefix, "share/gnuradio/grc/blocks")),
    }
    done = subprocess.run(
        [sys.executable, *args], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.grc")))
def test_flowgraph_compiles_and_estimates(name, tmp_path):
    pytest.importorskip("gnuradio.qtgui")
    python(shutil.which("grcc"), "-o", ".", EXAMPLES / f"{name}.grc", folder=tmp_path)
    setting, offsets, tolerance = EXPECTED[name]
    runner = Path(__file__).parent / "support/run_flowgraph.py"
    python(
        runner,
        f"{name}.py",
        str(4000 if "array" in name else 60),
        *setting.split(),
        folder=tmp_path,
    )
    found = json.loads((tmp_path / f"{name}.json").read_text())
    assert found
    for records in found.values():
        for user, offset in enumerate(offsets):
            hertz = [r["cfo_hz"] for r in records[-30:] if r.get("user", 0) == user]
            assert np.median(hertz) == pytest.approx(offset, abs=tolerance)


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.py")))
def test_script_prints_the_true_offset(name, tmp_path):
    pairs = re.findall(r"(\S+) Hz \(true: (\S+)\)", python(EXAMPLES / name, folder=tmp_path))
    estimated, true = np.array(pairs, float).T
    np.testing.assert_allclose(estimated, true, atol=0.08 * np.abs(true).max())
