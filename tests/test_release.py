# SPDX-License-Identifier: GPL-3.0-or-later
"""What a release must carry."""

import importlib.metadata
from pathlib import Path

import yaml
from gnuradio import cfosync

ROOT = Path(__file__).parents[1]
LICENCE = "GPL-3.0-or-later"


def test_one_version():
    assert importlib.metadata.version("gr-cfosync") == cfosync.__version__
    assert f"## {cfosync.__version__}" in (ROOT / "CHANGELOG.md").read_text()


def test_the_manifest_that_cgran_reads():
    head, description = (ROOT / "MANIFEST.md").read_text().split("\n---\n")
    manifest = yaml.safe_load(head)
    assert {"title", "brief", "tags", "author", "gr_supported_version"} <= manifest.keys()
    assert manifest["license"] == LICENCE and description.strip()


def test_every_source_file_names_its_licence():
    folders = [
        "benchmarks",
        "cmake",
        "examples",
        "grc",
        "include",
        "lib",
        "python",
        "scripts",
        "tests",
    ]
    endings = {".py", ".pyi", ".cc", ".h", ".cmake", ".yml", ".txt", ""}
    sources = [
        path
        for folder in folders
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and path.suffix in endings and path.name != "public_surface.txt"
    ]
    assert len(sources) > 400
    line = f"SPDX-License-Identifier: {LICENCE}"
    assert not [path for path in sources if line not in path.read_text()[:200]]
