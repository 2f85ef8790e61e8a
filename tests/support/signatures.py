# SPDX-License-Identifier: GPL-3.0-or-later
"""Parameters of Python functions and of bindings, in one form."""

import inspect
import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Parameter:
    name: str
    default: str | None
    keyword_only: bool
    kind: str = ""  # a binding's type, without what it holds


def parameters_of(function):
    """Without `self`."""
    function = inspect.unwrap(function)
    if inspect.isfunction(function):
        return [
            Parameter(
                p.name, None if p.default is p.empty else repr(p.default), p.kind == p.KEYWORD_ONLY
            )
            for p in inspect.signature(function).parameters.values()
        ]
    # pybind11 gives a signature only as text, and spells the types differently by version.
    text = re.search(r"\((.*)\) ->", function.__doc__)[1]
    while re.search(r"\[[^][]*\]|<[^<>]*>", text):
        text = re.sub(r"\[[^][]*\]|<[^<>]*>", "", text)
    parts = [part for part in text.split(", ") if part and not part.startswith("self:")]
    star = parts.index("*") if "*" in parts else len(parts)
    found = [re.fullmatch(r"(\w+): (.*?)(?: = (.*))?", part) for part in parts if part != "*"]
    return [Parameter(m[1], m[3], index >= star, m[2]) for index, m in enumerate(found)]
