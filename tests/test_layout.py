"""Imports follow the way of the data that docs/architecture.md describes."""

import ast

import pytest
from support import ROOT

BASICS = {"_types", "_compiler"}
MAY_IMPORT = {
    "_compiler": {"_types", "numba", "llvmlite"},
    "_kernels": BASICS,
    "_input": {"_types", "_result"},
    "_sifting": BASICS | {"_input", "_kernels", "_time"},
    "_analysis": BASICS | {"_input"},
    "_features": BASICS | {"_analysis"},
    "_decomposition": {"_types", "_input", "_sifting", "_result"},
    "hilbert": {"_types", "_input", "_analysis", "_result"},
    "plotting": {
        "_types",
        "_input",
        "_analysis",
        "_result",
        "_sifting",
        "_operators",
        "hilbert",
        "inspection",
    },
}


def imported_by(part):
    """The parts of the package, and of the compiler's libraries, that a part imports."""
    package = ROOT / "skvemd"
    for path in [*package.glob(f"{part}.py"), *package.glob(f"{part}/**/*.py")]:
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
