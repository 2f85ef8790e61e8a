# SPDX-License-Identifier: GPL-3.0-or-later
"""`cfosync companion`: GNU Radio Companion, with the blocks found."""

import argparse
import os
import shutil
import sys
from pathlib import Path

from .arguments import Subparsers


def register(commands: Subparsers) -> None:
    parser = commands.add_parser("companion", help="open GNU Radio Companion with these blocks")
    parser.add_argument("files", metavar="FILE", nargs="*", type=Path, help="flowgraphs to open")
    parser.set_defaults(run=_run)


def definitions_folder() -> Path | None:
    """Where this installation put its GRC definitions: under the prefix that holds the package."""
    for prefix in Path(__file__).resolve().parents:
        folder = prefix / "share/gnuradio/grc/blocks"
        if (folder / "cfosync_schmidl_cox.block.yml").is_file():
            return folder
    return None


def _run(args: argparse.Namespace) -> None:
    program, folder = shutil.which("gnuradio-companion"), definitions_folder()
    if not program or not folder:
        raise ValueError(
            "GNU Radio Companion or the blocks' definitions are missing: run cfosync doctor"
        )
    for path in args.files:
        if not path.is_file():
            raise ValueError(f"{path}: no such file")
    if sys.platform == "linux" and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
        raise ValueError("GNU Radio Companion needs a screen, and DISPLAY is not set")
    paths = os.pathsep.join(filter(None, [os.getenv("GRC_BLOCKS_PATH"), str(folder)]))
    # Under our interpreter, it and the flowgraphs that it starts can import the module.
    command = [sys.executable, program, *(str(path.resolve()) for path in args.files)]
    os.execve(sys.executable, command, {**os.environ, "GRC_BLOCKS_PATH": paths})
