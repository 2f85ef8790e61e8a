# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives the bound blocks the checks of `scalars`. Their types are read from `_native.pyi`."""

import ast
import functools
import numbers
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .scalars import CHECKS, whole_if_exact


class ArgumentError(ValueError, TypeError):
    """Callers may catch either: pybind11 raises the one, and the blocks' own checks the other."""


@functools.cache
def _annotations() -> dict[tuple[str, str], dict[str, str]]:
    """By class and method, each parameter's type as text, in order."""
    stubs = ast.parse((Path(__file__).parents[1] / "_native.pyi").read_text())
    return {
        (block.name, method.name): {
            arg.arg: ast.unparse(arg.annotation)
            for arg in (*method.args.args, *method.args.kwonlyargs)
            if arg.annotation
        }
        for block in stubs.body
        if isinstance(block, ast.ClassDef)
        for method in block.body
        if isinstance(method, ast.FunctionDef)
    }


def _converted(name: str, kind: str | None, value: Any) -> Any:
    if kind == "bool" and isinstance(value, numbers.Real) and value not in (0, 1):
        warnings.warn(f"{name} should be True or False: {value!r} counts as True", stacklevel=3)
    return whole_if_exact(value) if kind == "int" else value


def _check(name: str, kind: str, value: Any) -> None:
    if value is None and (kind.endswith("| None") or kind in ("bool", "_Limits")):
        return
    checks = {str(getattr(key, "__name__", key)): check for key, check in CHECKS.items()}
    if check := checks.get("tuple[float, float] | None" if kind == "_Limits" else kind):
        check(name, value)
    elif kind == "str" and not isinstance(value, str | bytes):
        raise ValueError(f"{name} must be text, not {value!r:.40}")
    elif kind == "bool" and not isinstance(value, numbers.Number | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r:.40}")
    elif kind not in ("str", "bool") and "Path" not in kind:
        parts = np.asarray(value, object).ravel()
        wanted = numbers.Real if "float" in kind else numbers.Number
        if not all(isinstance(part, wanted) for part in parts):
            raise ValueError(f"{name} must be of type {kind}, not {value!r:.40}")


def _guarded(block: str, method: str, bound: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(bound)
    def guarded(self: object, /, *args: Any, **keywords: Any) -> Any:
        kinds = _annotations()[block, method]
        leading = dict(zip(kinds, args, strict=False))
        given = {}
        for name, value in {**keywords, **leading}.items():
            given[name] = _converted(name, kinds.get(name), value)
        try:
            return bound(
                self,
                *map(given.get, leading),
                *args[len(leading) :],
                **{k: given[k] for k in keywords},
            )
        except TypeError:
            try:
                for name in filter(kinds.__contains__, given):
                    _check(name, kinds[name], given[name])
            except ValueError as cause:
                raise ArgumentError(str(cause)) from None
            raise

    return guarded


def guard_blocks(imported: Iterable[object]) -> None:
    """Guards the constructor and the setters of each class among `imported`."""
    for block in imported:
        if isinstance(block, type):
            for method in [name for name in vars(block) if name.startswith(("set_", "__init__"))]:
                setattr(block, method, _guarded(block.__name__, method, getattr(block, method)))
