# SPDX-License-Identifier: GPL-3.0-or-later
"""What every installation must do. Run it outside the checkout: smoke.py PREFIX."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from gnuradio import cfosync

prefix = Path(sys.argv[1])
assert Path(cfosync.__file__).is_relative_to(prefix), cfosync.__file__
examples = prefix / "share/gnuradio/examples/cfosync"


def output(*args, **environment):
    command, variables = [sys.executable, *args], {**os.environ, **environment}
    return subprocess.run(
        command, env=variables, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


assert "saved" in output(prefix / "bin/cfosync", "demo")
output(prefix / "bin/cfosync", "doctor")
np.exp(0.2j * np.pi * np.arange(9000)).astype("<c8").tofile("tone.cf32")
rows = output(prefix / "bin/cfosync", "estimate", "tone", "tone.cf32", "--rate", "1k", "--json")
assert abs(json.loads(rows.splitlines()[0])["cfo_hz"] - 100) < 1e-3
assert "user 1" in output(examples / "onebit_users.py")

Path("one.grc").write_text("""
options: {parameters: {id: one, generate_options: no_gui}, states: {}}
blocks:
- {name: source, id: blocks_null_source, parameters: {}, states: {}}
- {name: signs, id: cfosync_onebit_quantizer, parameters: {}, states: {}}
- {name: sink, id: blocks_null_sink, parameters: {}, states: {}}
connections: [[source, '0', signs, '0'], [signs, '0', sink, '0']]
metadata: {file_format: 1}
""")
definitions = str(prefix / "share/gnuradio/grc/blocks")
output(shutil.which("grcc"), "-o", ".", "one.grc", GRC_BLOCKS_PATH=definitions, HOME=os.getcwd())
assert "cfosync.onebit_quantizer(" in Path("one.py").read_text()
blocks = {name for name in cfosync.__all__ if callable(getattr(cfosync, name))}
assert {path.name for path in Path(definitions).glob("cfosync_*")} == {
    f"cfosync_{name}.block.yml" for name in blocks
}
print(f"{prefix}: all well")
