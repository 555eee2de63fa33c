"""What an installed package holds, and that its stubs match the extension."""

import ast
import re
from importlib import metadata
from pathlib import Path

import pytest

import hypercross as hc
from hypercross import _core

ROOT = Path(__file__).parents[1]
PACKAGE = Path(_core.__file__).parent

from_a_wheel = pytest.mark.skipif(
    PACKAGE.is_relative_to(ROOT / "python"),
    reason="the extension was built in place, not installed from a wheel",
)


def declared(body):
    """For each name in a stub: a class's own names, a function's arity, or None for a value."""
    names = {}
    for node in body:
        if isinstance(node, ast.ClassDef):
            names[node.name] = declared(node.body)
        elif isinstance(node, ast.FunctionDef):
            value = "property" in map(ast.unparse, node.decorator_list)
            names[node.name] = None if value else len(node.args.posonlyargs + node.args.args)
        elif isinstance(node, ast.AnnAssign) and not node.target.id.startswith("_"):
            names[node.target.id] = None
    return names


def compiled(owner):
    """The same, from the signatures that pybind11 writes into docstrings."""
    names = {}
    for name in vars(owner):
        member = getattr(owner, name)
        signature = re.match(rf"{name}\((.*)\) -> ", member.__doc__ or "")
        if name.startswith("_") and not (name == "__init__" and signature):
            continue
        if isinstance(member, type):
            names[name] = compiled(member)
        else:
            names[name] = len(re.findall(r"\w+: ", signature[1])) if callable(member) else None
    return names


def test_the_stubs_match_the_extension():
    stubs = Path(hc.__file__).with_name("_core.pyi").read_text()
    assert declared(ast.parse(stubs).body) == compiled(_core)


def files(folder, pattern):
    return {path.relative_to(folder) for path in Path(folder).rglob(pattern)}


@from_a_wheel
def test_the_wheel_has_every_header_and_module_and_its_types():
    assert files(hc.get_include(), "*.hpp") == files(ROOT / "cpp" / "include", "*.hpp")
    for pattern in ("*.py", "*.pyi", "py.typed", "*.c"):
        found = files(Path(hc.__file__).parent, pattern)
        assert found and found == files(ROOT / "python" / "hypercross", pattern)


@from_a_wheel
def test_the_metadata():
    assert metadata.version("hypercross") == hc.__version__
    always = [line for line in metadata.requires("hypercross") if "extra" not in line]
    names = {re.match(r"[\w-]+", line)[0] for line in always}
    assert names == {"numpy", "scipy", "tqdm"}
    (command,) = metadata.distribution("hypercross").entry_points
    assert command.name == "hypercross" and callable(command.load())
