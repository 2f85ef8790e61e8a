"""Turns the public headers' comments into the bindings' docstrings: docstrings.py OUT HEADER..."""

import re
import sys
import textwrap
from pathlib import Path

_WIDTH = 92  # help() indents by four


def docstring(header: str) -> str:
    """The class's comment, then each parameter of the factory and what it means."""
    comments = re.findall(r"/\*!(.*?)\*/", header, re.DOTALL)
    text = re.sub(r"^ *\* ?", "", "\n".join(comments), flags=re.MULTILINE)
    about, *parameters = text.replace("\\brief ", "").split("\\param ")
    entries = [": ".join(" ".join(entry.split()).split(" ", 1)) for entry in parameters]
    lines = [textwrap.fill(entry, _WIDTH, subsequent_indent="    ") for entry in entries]
    return "\n".join([about.strip(), "", *lines])


if __name__ == "__main__":
    out, *headers = map(Path, sys.argv[1:])
    definitions = [
        f'constexpr const char* {path.stem} = R"doc({docstring(path.read_text("utf-8"))})doc";\n'
        for path in headers
    ]
    out.write_text(f"#pragma once\nnamespace docstring {{\n{''.join(definitions)}}}\n", "utf-8")
