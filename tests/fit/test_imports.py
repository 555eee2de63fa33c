"""The folders of fit import one way, and what is generic knows of no basis or family."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import hypercross._fit

ROOT = Path(hypercross._fit.__file__).parent
ORDER = [
    "budget",
    "blas",
    "data",
    "prior",
    "solve",
    "assembly",
    "uncertainty",
    "pipeline",
    "__init__",
]
MODULES = sorted(path.relative_to(ROOT).as_posix() for path in ROOT.rglob("*.py"))


def nodes(module):
    return ast.walk(ast.parse((ROOT / module).read_text(encoding="utf-8")))


def imports(module):
    package = ".".join(["hypercross._fit", *module.split("/")[:-1]])
    for node in nodes(module):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{source}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("module", MODULES)
def test_imports_run_one_way(module):
    own = ORDER.index(module.split("/")[0].removesuffix(".py"))
    for name in imports(module):
        if name.startswith("hypercross._fit."):
            assert ORDER.index(name.split(".")[2]) <= own, name
        if name.startswith(("hypercross._fit.prior.dyadic", "hypercross._fit.prior.polynomial")):
            assert module in ("pipeline.py", "prior/candidates.py")
        if name.startswith(("hypercross._model", "hypercross._space")):
            assert module == "__init__.py"


def test_only_the_entry_asks_for_the_degree():
    asking = {m for m in MODULES for node in nodes(m) if getattr(node, "attr", "") == "degree"}
    assert asking == {"__init__.py"}
