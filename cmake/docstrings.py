# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the public headers' comments into the bindings' docstrings: docstrings.py OUT HEADER..."""

import re
import sys
import textwrap
from pathlib import Path

_WIDTH = 92  # help() indents by four


def _wrapped(text: str, first: str = "", later: str = "") -> str:
    return textwrap.fill(
        " ".join(text.split()),
        _WIDTH,
        initial_indent=first,
        subsequent_indent=later,
        break_on_hyphens=False,
    )


def docstring(header: str) -> str:
    """The class's comment, the factory's parameters and the methods, laid out as in Python."""
    comments = re.findall(r"/\*!(.*?)\*/", header, re.DOTALL)
    text = re.sub(r"^ *\* ?", "", "\n".join(comments), flags=re.MULTILINE)
    text, *parameters = text.replace("\\brief ", "").split("\\param ")
    about, *lists = text.split("\\par ")

    sections = {"Parameters": [re.sub(r"^\w+( \(.*?\))?", r"\g<0>:", p) for p in parameters]}
    for title, *entries in (part.split("\\li ") for part in lists):
        sections[title.strip()] = entries
    methods = re.findall(r"//! (.*)\n *virtual \S+ (\w+)\(", header)
    sections["Methods"] = [f"{name}: {meaning}" for meaning, name in methods]

    paragraphs = [_wrapped(paragraph) for paragraph in about.strip().split("\n\n")]
    for title, entries in sections.items():
        if entries:
            lines = [_wrapped(entry, " " * 4, " " * 8) for entry in entries]
            paragraphs.append("\n".join([f"{title}:", *lines]))
    return "\n\n".join(paragraphs)


if __name__ == "__main__":
    out, *headers = map(Path, sys.argv[1:])
    definitions = [
        f'constexpr const char* {path.stem} = R"doc({docstring(path.read_text("utf-8"))})doc";\n'
        for path in headers
    ]
    out.write_text(f"#pragma once\nnamespace docstring {{\n{''.join(definitions)}}}\n", "utf-8")
