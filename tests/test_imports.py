"""Imports point one way, and reach a private sub-package only through its `__init__`."""

import ast
import graphlib
import importlib
from pathlib import Path

import pytest

from streamer._inspection import InspectablePipeline

ROOT = Path(__file__).parents[1]
PRODUCT = ("devices", "dsp", "streamer")
SOURCES = [
    path.relative_to(ROOT)
    for folder in (*PRODUCT, "benchmarks", "deploy", "evaluation")
    for path in sorted((ROOT / folder).rglob("*.py"))
]
SUB_PACKAGES = [
    ".".join(path.parent.parts)
    for path in SOURCES
    if path.name == "__init__.py" and len(path.parts) > 2
]


def nodes_of(path):
    return ast.walk(ast.parse((ROOT / path).read_bytes()))


def imports_of(path):
    """Yield each module that a file imports, with the names that it takes from it."""
    for node in nodes_of(path):
        if isinstance(node, ast.ImportFrom):
            yield node.module, [alias.name for alias in node.names]
        elif isinstance(node, ast.Import):
            yield from ((alias.name, []) for alias in node.names)


def is_inside(path, package):
    return f"{'.'.join(path.parent.parts)}.".startswith(f"{package}.")


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [("dsp", {"devices", "streamer", "asyncio", "pathlib"}), ("devices", {"dsp", "streamer"})],
)
def test_imports_point_one_way(package, forbidden):
    imported = {
        module.partition(".")[0]
        for path in SOURCES
        if is_inside(path, package)
        for module, _ in imports_of(path)
    }
    assert "numpy" in imported
    assert imported & forbidden == set()


@pytest.mark.parametrize("package", SUB_PACKAGES)
def test_others_import_only_what_a_sub_package_lists(package):
    listed = getattr(importlib.import_module(package), "__all__", [])
    unlisted = []
    for path in SOURCES:
        if is_inside(path, package) or path == Path("streamer", "__main__.py"):
            continue
        for module, names in imports_of(path):
            if module == package:
                unlisted += [f"{path}: {name}" for name in names if name not in listed]
            elif module.rpartition(".")[0] == package and module not in SUB_PACKAGES:
                unlisted.append(f"{path}: {module}")
    assert unlisted == []


def test_nothing_outside_a_pipeline_uses_its_private_members():
    pipeline = InspectablePipeline([])
    private = {name for name in dir(pipeline) if name.startswith("_") and "__" not in name}
    assert "_scheduler" in private
    used = [
        f"{path}: {ast.unparse(node)}"
        for path in SOURCES
        for node in nodes_of(path)
        if isinstance(node, ast.Attribute)
        and node.attr in private
        and ast.unparse(node.value) not in ("self", "super()")
    ]
    assert used == []


def test_there_is_no_circle_of_imports():
    """Each top-level file and each sub-package is one node. Imports inside functions count."""
    graph = {}
    for path in SOURCES:
        parts = path.with_suffix("").parts
        if parts[0] in PRODUCT and parts[1] != "__init__":
            imported = {tuple(module.split(".")[:2]) for module, _ in imports_of(path)}
            graph.setdefault(parts[:2], set()).update(imported - {parts[:2]})
    order = list(graphlib.TopologicalSorter(graph).static_order())  # raises at a circle
    steps = [order.index(("streamer", name)) for name in ("_signals", "_scheduler", "_station")]
    assert steps == sorted(steps)
