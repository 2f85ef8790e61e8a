# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes docs/blocks.md and each GRC block's documentation: python cmake/block_docs.py

The text comes from the public headers' comments, and from the docstrings in _blocks/.
"""

import ast
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from docstrings import docstring

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "python/cfosync"
HEADERS = ROOT / "include/gnuradio/cfosync"

_KINDS = {
    "Parameters": "parameter",
    "Inputs": "input",
    "Outputs": "output",
    "Tags": "tag",
    "Record keys": "record",
    "Methods": "method",
}
_TWINS = {
    "mumimo_equalizer": "mumimo_receiver",
    "resr_cfo": "onebit_cfo",
    "downlink_precoder": "mumimo_trigger",
    "ofdm_sync_sc_cfb": "schmidl_cox",
}
_LEAST_SHARING = 3  # blocks with the same parameter, which is then explained once
_INTRODUCTION = """\
<!-- Written by cmake/block_docs.py. Edit the block's header or docstring, then run that. -->

# Blocks

`help()` and GRC's Documentation tab show the same text as this page. The [reference](reference.md)
explains [the record](reference.md#the-record), and the rules that all blocks share.

- Parameters and defaults are Python's. Those after `*` are keywords.
- A block's C++ header is `gnuradio/cfosync/NAME.h`.
- The tags are those that a block adds or changes. `<name>` is the key given in that parameter.
- The record keys come on top of those that all estimators share.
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
        if title in _KINDS:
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


def _code(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _is_shared_record(entry: Entry) -> bool:
    return "doubtful" in entry.names


def _shared_parameters(blocks: dict[str, Block]) -> list[Entry]:
    entries = [e for b in blocks.values() for e in parsed(b.text)[1].get("Parameters", [])]
    shared = {e.names[0]: e for e in entries if entries.count(e) >= _LEAST_SHARING}
    return sorted(shared.values(), key=lambda entry: entry.names)


def _signature(block: Block) -> str:
    parts = [
        f"{name}={value}" if value else name for name, value in _defaults(block.arguments).items()
    ]
    if block.arguments.kwonlyargs:
        parts.insert(len(block.arguments.args), "*")
    return f"`{block.name}({', '.join(parts)})`"


def _page_section(block: Block, shared: list[Entry], twin: Block | None) -> Iterator[str]:
    """What `twin` has too is left to its section."""
    paragraphs, sections = parsed(block.text)
    others = parsed(twin.text)[1] if twin else {}
    cpp = "" if (HEADERS / f"{block.name}.h").exists() else " It has no C++ form."
    yield f"## {block.name}"
    yield f"{paragraphs[0]} In GRC it is **{block.grc['label']}**.{cpp}"
    yield from paragraphs[1:]
    yield _signature(block)
    if twin:
        alike = [
            name
            for title in list(_KINDS)[1:]
            for entry in sections.get(title, [])
            if entry in others.get(title, []) and not _is_shared_record(entry)
            for name in entry.names
        ]
        yield f"Other parameters are as in [`{twin.name}`](#{twin.name}). So are {_code(alike)}."
    rows = [["kind", "name", "unit or type", "meaning"]]
    for title, entries in sections.items():
        for entry in entries:
            if entry not in shared + others.get(title, []) and not _is_shared_record(entry):
                rows.append([_KINDS[title], _code(entry.names), entry.unit, entry.meaning])
    yield _table(rows)


def page(blocks: dict[str, Block]) -> str:
    groups = defaultdict(list)
    for name, block in blocks.items():
        groups[block.grc["category"].partition("/")[2]].append(f"[`{name}`](#{name})")
    index = [[group, ", ".join(links)] for group, links in sorted(groups.items())]
    shared = _shared_parameters(blocks)
    parts = [_INTRODUCTION.strip(), _table([["group in GRC", "blocks"], *index])]
    parts.append("These parameters mean the same in every block, unless its table says otherwise:")
    parts.append(
        _table(
            [["name", "unit", "meaning"], *([_code(e.names), e.unit, e.meaning] for e in shared)]
        )
    )
    for name, block in blocks.items():
        parts += _page_section(block, shared, blocks.get(_TWINS.get(name, "")))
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
