"""The package's imports run one way."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import hypercross

ROOT = Path(hypercross.__file__).parent

# A module may import from its own part of the package, and from the parts on earlier lines.
LAYERS = [
    {"_core", "_extras"},
    {"_display"},
    {"_input"},
    {"_runtime", "_brownian", "_holder", "_table"},
    {"_space", "_export"},
    {"_model"},
    {"_fit", "_kaczmarz", "_smolyak", "_plotting", "_pickles"},
    {"examples", "plot", "sklearn"},
    {"__init__"},
    {"_cli"},
    {"__main__"},
]
LAYER_OF = {part: number for number, parts in enumerate(LAYERS) for part in parts}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in sorted(ROOT.rglob("*.py"))
}


def module_of(name):
    """The module that a dotted name, such as hypercross._space.Space, is taken from."""
    parts = name.split(".")[1:]
    for end in range(len(parts), 0, -1):
        stem = ".".join(parts[:end])
        for module in (stem, f"{stem}.__init__"):
            if module in MODULES or module == "_core":
                return module
    return "__init__"


def imports(module):
    """The package's modules that one imports, at its top or inside its functions."""
    package, names = ".".join(["hypercross", *module.split(".")[:-1]]), []
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{source}.{alias.name}" for alias in node.names]
    return {module_of(name) for name in names if name.split(".")[0] == "hypercross"}


@pytest.mark.parametrize("module", MODULES)
def test_a_module_imports_only_from_earlier_layers(module):
    own = module.split(".")[0]
    for part in {imported.split(".")[0] for imported in imports(module)} - {own}:
        assert LAYER_OF[part] < LAYER_OF[own], part


def test_no_imports_form_a_cycle():
    TopologicalSorter({module: imports(module) for module in MODULES}).prepare()


def test_only_the_model_touches_its_private_attributes():
    private = {"_internals", "_adopt", "_at_points", "_evaluate_plain", "_clamp_check"}
    for module, path in MODULES.items():
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        used = {node.attr for node in nodes if isinstance(node, ast.Attribute)} & private
        own = {"_model.model": private, "_space": {"_adopt"}}.get(module, set())
        assert used <= own, module
