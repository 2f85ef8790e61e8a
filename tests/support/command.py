# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the installed command as a user would."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

COMMAND = [sys.executable, str(Path(sys.executable).with_name("cfosync"))]


def cfosync(*args, status=0, launcher=(), **options):
    done = subprocess.run(
        [*launcher, *COMMAND, *map(str, args)],
        capture_output=True,
        text=True,
        timeout=170,
        **options,
    )
    assert done.returncode == status, done.stderr
    return done


def records(*args, **options):
    return [json.loads(line) for line in cfosync(*args, "--json", **options).stdout.splitlines()]


def refusal(*args, **options):
    """The one line with which the command refuses."""
    done = cfosync(*args, status=2, **options)
    assert done.stdout == ""
    (line,) = done.stderr.splitlines()
    return line


def save_sigmf(stem, samples, rate, captures=({"core:sample_start": 0},), **header):
    rows = np.atleast_2d(samples)
    rows.T.astype("<c8").tofile(f"{stem}.sigmf-data")
    metadata = {
        "global": {
            "core:datatype": "cf32_le",
            "core:sample_rate": rate,
            "core:num_channels": len(rows),
            "core:version": "1.2.0",
            **{f"core:{key}": value for key, value in header.items()},
        },
        "captures": list(captures),
        "annotations": [],
    }
    path = Path(f"{stem}.sigmf-meta")
    path.write_text(json.dumps(metadata))
    return path
