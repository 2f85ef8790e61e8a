# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes docs/blocks.md and each GRC block's documentation: python cmake/block_docs.py

The text comes from the public headers' comments, and from the docstrings in _blocks/.
"""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from docstrings import docstring

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "python/cfosync"
HEADERS = ROOT / "include/gnuradio/cfosync"

# What stands before each section's meanings in its table.
_COLUMNS = {
    "Parameters": ["parameter", "unit", "default"],
    "Inputs": ["input", "type"],
    "Outputs": ["output", "type"],
    "Tags": ["tag"],
    "Record keys": ["record key", "unit"],
    "Methods": ["method"],
}
_INTRODUCTION = """\
<!-- Written by cmake/block_docs.py. Edit the block's header or docstring, then run that. -->

# Blocks

`help()` and GRC's Documentation tab show the same text as this page. The [reference](reference.md)
explains [the record](reference.md#the-record), and the rules that all blocks share.

- Signatures and defaults are Python's. Parameters after `*` are keywords.
- A tag table lists what the block adds or changes. `<name>` is the key given in that parameter.
- Methods may be called while the flowgraph runs.
"""


@dataclass(frozen=True)
class Entry:
    names: list[str]
    unit: str  # a port's type
    meaning: str


@dataclass(frozen=True)
class Block:
    name: str
    text: str  # as help() shows it
    arguments: ast.arguments
    grc_path: Path
    grc: dict[str, Any]


def parsed(text: str) -> tuple[list[str], dict[str, list[Entry]]]:
    """A docstring's paragraphs, and its sections of `name (unit): meaning`."""
    paragraphs, sections = [], {}
    for part in text.split("\n\n"):
        title, _, body = part.partition(":\n")
        if title in _COLUMNS:
            sections[title] = [_entry(entry) for entry in re.split(r"\n    (?=\S)", body)]
        else:
            paragraphs.append(" ".join(part.split()))
    return paragraphs, sections


def _entry(text: str) -> Entry:
    found = re.fullmatch(r"([\w<>, ]+?)(?: \((.*?)\))?: (.+)", " ".join(text.split()))
    if not found:
        raise ValueError(f"an entry must read 'name (unit): meaning', not {text!r}")
    return Entry(found[1].split(", "), found[2] or "", found[3])


def read_blocks() -> dict[str, Block]:
    sources = {}
    for node in ast.parse((PACKAGE / "_native.pyi").read_text()).body:
        if isinstance(node, ast.ClassDef) and (header := HEADERS / f"{node.name}.h").exists():
            for method in node.body:
                if isinstance(method, ast.FunctionDef) and method.name == "__init__":
                    del method.args.args[0]
                    sources[node.name] = docstring(header.read_text()), method.args
    for module in (PACKAGE / "_blocks").glob("*.py"):
        for node in ast.parse(module.read_text()).body:
            if isinstance(node, ast.FunctionDef):
                sources[node.name] = ast.get_docstring(node) or "", node.args
    blocks = {}
    for path in sorted((ROOT / "grc").glob("*.block.yml")):
        grc = yaml.safe_load(path.read_text())
        name = grc["id"].removeprefix("cfosync_")
        blocks[name] = Block(name, *sources[name], path, grc)
    return blocks


def _defaults(arguments: ast.arguments) -> dict[str, str]:
    """Empty for a parameter that is required."""
    required = [None] * (len(arguments.args) - len(arguments.defaults))
    values = [*required, *arguments.defaults, *arguments.kw_defaults]
    return {
        argument.arg: ast.unparse(value).replace("'", '"').removesuffix(".0") if value else ""
        for argument, value in zip(arguments.args + arguments.kwonlyargs, values, strict=True)
    }


def _table(rows: list[list[str]]) -> str:
    head, *body = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([head, "|---" * len(rows[0]) + "|", *body])


def _page_section(block: Block) -> Iterator[str]:
    paragraphs, sections = parsed(block.text)
    defaults = _defaults(block.arguments)
    names = list(defaults)
    if block.arguments.kwonlyargs:
        names.insert(len(block.arguments.args), "*")
    yield f"## {block.name}"
    yield from paragraphs
    yield f"`cfosync.{block.name}({', '.join(names)})`"
    header = f"gnuradio/cfosync/{block.name}.h"
    in_cpp = (ROOT / "include" / header).exists()
    cpp = f"In C++, include [`{header}`](../include/{header})." if in_cpp else "It has no C++ form."
    yield f"In GRC it is **{block.grc['label']}**. {cpp}"
    for title, entries in sections.items():
        rows = [[*_COLUMNS[title], "meaning"]]
        for entry in entries:
            default = defaults.get(entry.names[0])
            cells = [
                ", ".join(f"`{name}`" for name in entry.names),
                entry.unit,
                f"`{default}`" if default else "required",
            ]
            rows.append([*cells[: len(_COLUMNS[title])], entry.meaning])
        yield _table(rows)


def page(blocks: dict[str, Block]) -> str:
    index = [[f"[`{name}`](#{name})", parsed(block.text)[0][0]] for name, block in blocks.items()]
    parts = [_INTRODUCTION.strip(), _table([["block", "what it does"], *index])]
    parts += [part for block in blocks.values() for part in _page_section(block)]
    return "\n\n".join(parts) + "\n"


def _grc_lines(block: Block, blocks: dict[str, Block]) -> Iterator[str]:
    """Each paragraph is one line, which GRC wraps. Names become the labels that GRC shows."""
    parameters = {parameter["id"]: parameter for parameter in block.grc["parameters"]}
    labels = {name: other.grc["label"] for name, other in blocks.items()}
    labels |= {name: parameter["label"].split(" (")[0] for name, parameter in parameters.items()}
    callbacks = " ".join(block.grc["templates"].get("callbacks", ()))

    def options(parameter: dict[str, Any]) -> dict[str, str]:
        pairs = zip(parameter.get("options", ()), parameter.get("option_labels", ()), strict=True)
        return {value.strip("'"): f'"{label}"' for value, label in pairs}

    choices = {k: v for parameter in parameters.values() for k, v in options(parameter).items()}

    def labelled(text: str, own_options: dict[str, str]) -> str:
        text = re.sub(r'"([\w/]+)"', lambda found: choices.get(found[1], found[0]), text)
        known = labels | own_options
        return re.sub(r"`(.*?)`", lambda found: known.get(found[1], f'"{found[1]}"'), text)

    paragraphs, sections = parsed(block.text)
    yield from (labelled(paragraph, {}) for paragraph in paragraphs)
    sections.pop("Methods", None)
    if parameters:
        by_name = {entry.names[0]: entry for entry in sections["Parameters"]}
        sections["Parameters"] = [by_name[name] for name in parameters]
    for title, entries in sections.items():
        yield f"{title}:"
        for entry in entries:
            name, notes, own_options = ", ".join(entry.names), [entry.unit], {}
            if title == "Parameters":
                notes.append("can change live" * (f"${{{name}}}" in callbacks))
                name, own_options = labels[name], options(parameters[name])
            elif name.startswith("<"):
                name = f"<{labels.get(name[1:-1], name[1:-1])}>"
            note = "; ".join(filter(None, notes))
            yield f"{name}{f' ({note})' if note else ''}: {labelled(entry.meaning, own_options)}"


def generated() -> dict[Path, str]:
    """What each file should hold."""
    blocks = read_blocks()
    files = {ROOT / "docs/blocks.md": page(blocks)}
    for block in blocks.values():
        head = block.grc_path.read_text().partition("\ndocumentation:")[0]
        text = "\n\n".join(f"  {line}" for line in _grc_lines(block, blocks))
        files[block.grc_path] = f"{head}\ndocumentation: |-\n{text}\n\nfile_format: 1\n"
    return files


if __name__ == "__main__":
    for target, content in generated().items():
        target.write_text(content)
