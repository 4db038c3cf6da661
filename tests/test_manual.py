"""The code in the README and the docs runs and says what it should, and the reference is whole.

On a page, a comment after a print is what that print gives, and ``...`` stands for any text within
a line. `make docs` runs the examples and checks them; only those that it skips are run here.
"""

import importlib
import pkgutil
import re
import sys
from collections import defaultdict

import pytest
from claims import EXAMPLES, EXPECTED, GALLERY_SKIPS, check_in_order, check_page
from support import ROOT, run_python

import skvemd

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GALLERY_PAGE = """
.. code-block:: Python

    print("only in the code")

.. image-sg:: /a.png

.. rst-class:: sphx-glr-script-out

 .. code-block:: none

    a   0.93
    between
    b

only in the text
"""


def run_block(block, namespace):
    """Run code, and hold each claim against the print that it stands behind."""
    printed = defaultdict(list)

    def record(*values, sep=" "):
        printed[sys._getframe(1).f_lineno] += sep.join(map(str, values)).splitlines()

    namespace["print"] = record
    exec(block, namespace)
    for number, line in enumerate(block.splitlines(), start=1):
        if claim := re.fullmatch(r" *print\(.*\)  # (.*)", line):
            check_in_order([claim[1]], "\n".join(printed[number]))


@pytest.mark.parametrize("name", GALLERY_SKIPS)
def test_example_that_the_gallery_skips(name, tmp_path):
    (script,) = EXAMPLES.rglob(name)
    check_in_order(EXPECTED[script.stem], run_python(script, cwd=tmp_path))


def test_each_example_has_claims():
    assert sorted(EXPECTED) == sorted(script.stem for script in EXAMPLES.rglob("*.py"))
    assert all(EXPECTED.values())


def test_the_reference_lists_each_public_name():
    submodules = [found.name for found in pkgutil.iter_modules(skvemd.__path__)]
    public = {f"skvemd.{name}" for name in skvemd.__all__ if name not in submodules}
    for module in (f"skvemd.{name}" for name in submodules if not name.startswith("_")):
        public |= {f"{module}.{name}" for name in importlib.import_module(module).__all__}

    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    listed = [
        f"{module}.{name}"
        for module, table in re.findall(r"module:: (\S+)(.*?)```", page, re.DOTALL)
        for name in re.findall(r"^   (\w+)$", table, re.MULTILINE)
    ]
    assert sorted(listed) == sorted(public)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_page(page, tmp_path, monkeypatch):
    """Links lead somewhere, and a comment after a print is what it prints."""
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        run_block(block, namespace)


@pytest.mark.parametrize(
    "block",
    [
        "print(True)  # True\nprint(False)  # True",
        "print(False)  # True\nprint(True)",
        "print(2)  # 1\nprint(1)  # 2",
        "print(0.51)  # 0.5",
    ],
)
def test_a_false_claim_on_a_page_fails(block):
    with pytest.raises(AssertionError, match="is missing"):
        run_block(block, {})


def test_true_claims_of_an_example_pass():
    check_page(["a 0.9...", "b"], GALLERY_PAGE)


@pytest.mark.parametrize(
    ("claims", "page", "message"),
    [
        (["b", "a 0.9..."], GALLERY_PAGE, "is missing"),
        (["a 0.8..."], GALLERY_PAGE, "is missing"),
        (["...only in the code..."], GALLERY_PAGE, "is missing"),
        (["only in the text"], GALLERY_PAGE, "is missing"),
        (["b"], GALLERY_PAGE.replace("image-sg", "note"), "picture is missing"),
        (["b"], GALLERY_PAGE.replace("between", "a.py:1: UserWarning: Odd."), "warns"),
    ],
    ids=["order", "value", "code", "text", "picture", "warning"],
)
def test_a_faulty_example_fails(claims, page, message):
    with pytest.raises(AssertionError, match=message):
        check_page(claims, page)
