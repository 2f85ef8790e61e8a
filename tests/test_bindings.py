# SPDX-License-Identifier: GPL-3.0-or-later
"""The type stubs agree with the module."""

import ast
import re
from pathlib import Path

import pytest
from gnuradio.cfosync import _native
from support.signatures import parameters_of

STUBS = ast.parse(Path(_native.__file__).with_name("_native.pyi").read_text())
SCALARS = {"int", "float", "complex", "bool", "str"}


def definitions(body):
    kinds = ast.FunctionDef | ast.ClassDef
    return {n.name: n for n in body if isinstance(n, kinds) and not re.match("_[A-Z]", n.name)}


def assert_agrees(stub, function):
    args = stub.args
    positional = [arg for arg in args.posonlyargs + args.args if arg.arg != "self"]
    defaults = [None] * (len(positional) - len(args.defaults)) + args.defaults + args.kw_defaults
    stated = zip(positional + args.kwonlyargs, defaults, parameters_of(function), strict=True)
    for arg, default, real in stated:
        assert (arg in args.posonlyargs) == bool(re.fullmatch(r"arg\d+", real.name))
        assert arg in args.posonlyargs or arg.arg == real.name
        assert (arg in args.kwonlyargs) == real.keyword_only
        assert (default and repr(ast.literal_eval(default))) == real.default
        if real.kind in SCALARS:
            assert ast.unparse(arg.annotation) == real.kind
    if (result := function.__doc__.split("\n")[0].rpartition("-> ")[2]) in {*SCALARS, "None"}:
        assert ast.unparse(stub.returns) == result


def test_the_stubs_name_all_that_the_module_holds():
    assert set(definitions(STUBS.body)) == {name for name in vars(_native) if name[0] != "_"}


@pytest.mark.parametrize("name", definitions(STUBS.body))
def test_a_stub_has_the_modules_signature(name):
    stub, real = definitions(STUBS.body)[name], getattr(_native, name)
    if isinstance(stub, ast.FunctionDef):
        return assert_agrees(stub, real)
    methods = definitions(stub.body)
    own = {key for key in vars(real) if key[0] != "_" and callable(getattr(real, key))}
    assert own == set(methods) - {"__init__"}
    for key, method in methods.items():
        assert_agrees(method, getattr(real, key))
