"""The shape of the package. import-linter holds its layers, as pyproject.toml lists them."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

import pytest

from tests.support import ROOT

DOCUMENTED_NAMES = {"_asdict", "_exit", "_fields", "_make", "_replace"}
"""Public parts of Python, despite their underscore."""


@pytest.fixture(scope="module")
def modules():
    """Every node of each module's syntax tree, by the module's name."""
    return {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): list(
            ast.walk(ast.parse(path.read_bytes()))
        )
        for path in (ROOT / "openms_phosloc").rglob("*.py")
    }


def imported_names(nodes):
    """Also those within functions, and those for type checking only."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in DOCUMENTED_NAMES


def test_no_folder_has_more_than_20_modules():
    counts = Counter(path.parent for path in (ROOT / "openms_phosloc").rglob("*.py"))
    assert len(counts) > 10
    assert not {folder: count for folder, count in counts.items() if count > 20}


def test_no_modules_import_each_other_in_a_circle(modules):
    imports = {name: set(imported_names(nodes)) & set(modules) for name, nodes in modules.items()}
    assert "openms_phosloc.topp.execution" in imports["openms_phosloc.topp.tool"]
    TopologicalSorter(imports).prepare()


def test_a_module_uses_no_private_names_but_its_own(modules):
    foreign = set()
    for module, nodes in modules.items():
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        own = {node.attr for node in attributes if getattr(node.value, "id", "") in ("self", "cls")}
        own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        used = {node.attr for node in attributes} - own
        used |= {part for name in imported_names(nodes) for part in name.split(".")}
        foreign |= {(module, name) for name in used if is_private(name)}
    assert not foreign


def test_only_io_and_the_api_touch_the_pyopenms_objects_of_identifications(modules):
    touching = {
        module.split(".")[1]
        for module, nodes in modules.items()
        if any(isinstance(node, ast.Attribute) and node.attr == "native" for node in nodes)
    }
    assert touching - {"api"} == {"io"}
