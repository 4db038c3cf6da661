"""Imports follow the way of the data that docs/architecture.md describes."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

import pytest
from support import ROOT

BASICS = {"_types", "_compiler"}
READING = {"_types", "_input", "_time"}
MAY_IMPORT = {
    "_compiler": {"_types", "numba", "llvmlite"},
    "_kernels": BASICS,
    "_input": {"_types"},
    "_time": BASICS | {"_input", "_kernels"},
    "_lines": BASICS | {"_kernels"},
    "_sifting": BASICS | READING | {"_kernels", "_lines"},
    "_follow": READING | {"_lines", "_sifting", "_result", "_signal_input"},
    "_denoising": BASICS | {"_kernels", "_sifting"},
    "_denoise": READING | {"_analysis", "_denoising", "_signal_input"},
    "_analysis": BASICS | READING,
    "_features": BASICS | {"_analysis", "_kernels"},
    "_summary": READING | {"_analysis"},
    "_result": READING | {"_analysis", "_summary"},
    "_signal_input": READING | {"_result"},
    "_imf_input": READING | {"_result"},
    "_decomposition": READING | {"_sifting", "_result", "_signal_input"},
    "_ensembles": READING | {"_sifting", "_result", "_signal_input"},
    "_stream": READING | {"_sifting"},
    "hilbert": READING | {"_analysis", "_result", "_imf_input"},
    "plotting": READING
    | {"_analysis", "_result", "_sifting", "_signal_input", "_imf_input"}
    | {"_lines", "_operators", "hilbert", "inspection"},
}
PACKAGE = ROOT / "skvemd"


def imported_by(part):
    """The parts of the package, and of the compiler's libraries, that a part imports."""
    for path in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for first, *rest in ((prefix + alias.name).split(".") for alias in node.names):
                    if first in ("skvemd", "numba", "llvmlite"):
                        yield rest[0] if first == "skvemd" else first


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_a_part_imports_only_what_lies_below_it(part):
    found = set(imported_by(part)) - {part}
    assert found
    assert found <= MAY_IMPORT[part]


def test_no_modules_import_each_other_in_a_circle():
    graph = {}
    for path in PACKAGE.rglob("*.py"):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        graph[name] = {node.module for node in nodes if isinstance(node, ast.ImportFrom)} - {name}
    assert "skvemd._result" in TopologicalSorter(graph).static_order()  # which raises on a circle


def test_each_file_has_a_name_of_its_own():
    names = Counter(path.name for path in PACKAGE.rglob("*.py"))
    assert [name for name in names if names[name] > 1] == ["__init__.py"]
