"""Imports point one way, those inside functions too."""

import ast
from pathlib import Path

import cvinfer

ROOT = Path(cvinfer.__file__).parent
LAYERS = [
    "planning", "models", "results", "reports", "checks", "analysis", "estimators",
    "questions", "designs", "parameters", "tables", "inputs", "numerics", "datasets",
    "_errors", "_typing",
]  # fmt: skip


def imports():
    """Each module of a layer, and the package's modules that it imports."""
    for path in ROOT.glob("*/**/*.py"):
        module, found = path.relative_to(ROOT).with_suffix("").parts, set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = module[: -node.level]
                names = [node.module] if node.module else [alias.name for alias in node.names]
                found |= {(*base, *name.split(".")) for name in names}
        yield module, found


def test_no_layer_imports_one_above_it():
    for module, found in imports():
        for other in found:
            assert LAYERS.index(other[0]) >= LAYERS.index(module[0]), (module, other)


def test_no_modules_import_each_other():
    from graphlib import TopologicalSorter

    graph = dict(imports())
    assert len(list(TopologicalSorter(graph).static_order())) >= len(graph) > 50
