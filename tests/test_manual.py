"""The examples, and the code in the README and the docs, run and say what they should."""

import re

import pytest
from matplotlib import pyplot
from support import ROOT, run_python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXPECTED = {
    "cached_features": r"Best: polarisation",
    "channels_first": r"Accuracy: (1\.00|0\.9)",
    "dask_cluster": r"2 workers ran \d+ tasks\nSame result: True",
    "grid_search": r"unseen subjects: 0\.[89]",
    "imf_importance": r"relies most on imf2",
    "paper": r"\| Defaults \| 3\.",
    "seismogram": r"IMF 1: EHZ 1\d\.\d Hz",
}


@pytest.mark.parametrize(
    "script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem
)
def test_example(script, tmp_path):
    printed = run_python(script, cwd=tmp_path)
    assert re.search(EXPECTED[script.stem], printed), printed
    n_pictures = {"paper": 5, "seismogram": 3}.get(script.stem, 0)
    assert len(list(tmp_path.glob("figures/*.png"))) == n_pictures


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_page(page, tmp_path, monkeypatch, capsys):
    """Links lead somewhere, and a comment after a print is what it prints."""
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(block, namespace)
        printed = capsys.readouterr().out.splitlines()
        for claim in re.findall(r"^print\(.*\)  # (.*)$", block, re.MULTILINE):
            assert claim in printed
    pyplot.close("all")
