"""The examples, and the code in the README and the docs, run and say what they should.

An example lists what it must print in its docstring, indented under `PROMISE`. On a page, a comment
after a print is what that print gives. In both, ``...`` stands for any text within a line.
"""

import ast
import re
import sys
from collections import defaultdict

import pytest
from support import ROOT, run_python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PROMISE = "It prints, among other things::"


def says(claim, line):
    return re.fullmatch(".*".join(map(re.escape, claim.strip().split("..."))), line.strip())


def promised_lines(source):
    after = (ast.get_docstring(ast.parse(source)) or "").partition(PROMISE)[2]
    indented = re.match(r"(?:\n| +.*)*", after)[0]
    return [line for line in indented.splitlines() if line.strip()]


def check_in_order(claims, printed):
    lines = iter(printed.splitlines())
    for claim in claims:
        assert any(says(claim, line) for line in lines), f"{claim!r} is missing from:\n{printed}"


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


@pytest.mark.parametrize(
    "script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem
)
def test_example(script, tmp_path):
    source = script.read_text(encoding="utf-8")
    printed = run_python(script, cwd=tmp_path)
    claims = promised_lines(source)
    assert claims
    check_in_order(claims, printed)
    pictures = [path for path in tmp_path.rglob("*") if path.suffix in (".png", ".svg", ".pdf")]
    assert bool(pictures) == ("savefig" in source)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_page(page, tmp_path, monkeypatch):
    """Links lead somewhere, and a comment after a print is what it prints."""
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        for package in re.findall(r"^from (aeon|sktime)\b", block, re.MULTILINE):
            pytest.importorskip(package)  # aeon holds numba back, so the tests do not require it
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


def test_the_promises_of_an_example_are_read_and_held_in_order():
    claims = promised_lines(f'"""Title.\n\n{PROMISE}\n\n    a 0.9...\n    b\n\nMore words.\n"""')
    check_in_order(claims, "first\na 0.93\nbetween\nb")
    for printed in ["b\na 0.93", "a 0.83\nb", "a 0.93"]:
        with pytest.raises(AssertionError, match="is missing"):
            check_in_order(claims, printed)
