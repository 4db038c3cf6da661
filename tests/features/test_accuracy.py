"""The features classify real data, and the benchmark and the docs cover them."""

import re
import runpy
import sys

import numpy as np
import pytest
from support import ROOT

from skvemd._estimators.plan import Sifter
from skvemd._features.catalogue import GROUPS, PRESETS


@pytest.fixture(scope="module")
def benchmark_script():
    return runpy.run_path(str(ROOT / "benchmarks" / "accuracy.py"))


@pytest.mark.parametrize(
    ("row", "sets", "least"),
    [
        ("default, plain sifting", ["Epilepsy", "UWaveGestureLibrary", "WatchExercise"], 0.92),
        ("extended", ["Bonn", "SSVEPExo", "PhysioNetMotorS001", "Handwriting"], 0.63),
    ],
)
@pytest.mark.filterwarnings("ignore:The least populated class")
def test_real_sets_are_classified(benchmark_script, load, row, sets, least):
    """By cross-validation, so that no change is tuned to a test split."""
    scores = []
    for data in map(load, sets):
        [(_, score, _)] = benchmark_script["score_ours"]([row], [data["X_train"]], data, {})
        scores.append(score)
    assert np.mean(scores) >= least


def test_the_filter_bank_parts_octaves_and_sums_to_its_input(benchmark_script):
    X = np.sin(2 * np.pi * np.arange(256) / 11.3)[None, :, None]
    stacks = benchmark_script["filter_bank"](X)
    np.testing.assert_allclose(stacks.sum(axis=1), X, atol=1e-12)
    assert (
        stacks[0, 2].std() > 0.7 * X.std() > 5 * np.delete(stacks[0], 2, axis=0).std(axis=1).max()
    )


def test_the_benchmark_splits_extended_into_its_two_kinds(benchmark_script):
    assert (*benchmark_script["IMF_PART"], *benchmark_script["SIGNAL_PART"]) == PRESETS["extended"]


@pytest.mark.parametrize("flags", [[], ["--cross-validate", "--option", "max_sifts=1"]])
def test_the_benchmark_scores_an_easy_set(benchmark_script, flags, tmp_path, monkeypatch, capsys):
    y = np.arange(24) % 2
    X = np.sin(np.where(y, 0.4, 1.5)[:, None, None] * np.arange(80)[:, None] + np.arange(3))
    X += 0.1 * np.random.default_rng(0).standard_normal(X.shape)
    split = {"X_train": X[:16], "y_train": y[:16], "X_test": X[16:], "y_test": y[16:]}
    np.savez(tmp_path / "Bonn.npz", groups_train=np.arange(16) // 8, fs=100, **split)
    np.savez(tmp_path / "Unlabelled.npz", X=X)
    monkeypatch.setitem(sys.modules, "aeon", None)
    cache = tmp_path / "peers.json"
    monkeypatch.setattr(sys, "argv", ["accuracy.py", str(tmp_path), "--cache", str(cache), *flags])
    benchmark_script["main"]()
    header, _, *rows = capsys.readouterr().out.splitlines()
    assert header == "| Features | Bonn | Mean |"
    assert min(float(row.split("|")[2]) for row in rows) > 0.8

    cache.write_text(cache.read_text().replace(": 1.0", ": 0.25"))
    sys.argv += ["--rows", "pyRiemann"]
    benchmark_script["main"]()
    assert capsys.readouterr().out.splitlines()[2:] == ["| pyRiemann | 0.250 | 0.250 |"]


def test_searching_the_preset_decomposes_each_sample_once(monkeypatch):
    """The recipe is the example's: a search inside the pipeline."""
    counts, decompose = [], Sifter.__call__

    def counting(self, signals, *rest):
        counts.append(len(signals))
        return decompose(self, signals, *rest)

    monkeypatch.setattr(Sifter, "__call__", counting)
    example = runpy.run_path(str(ROOT / "examples" / "scale" / "cached_features.py"))
    assert sum(counts) == len(example["X"])


def test_the_docs_define_every_column_and_preset():
    page = (ROOT / "docs" / "feature-formulas.md").read_text(encoding="utf-8")
    documented = set(re.findall(r"`([\w{}]*{\w+}[\w{}]*)`", page))
    fields = {"imf": "imf{k}", "band": "band{b}", "bin": "bin{b}", "percentile": "p{n}"}
    fields |= {"rate": "rate{r}", "grade": "grade{g}", "height": "height{h}", "slot": "{slot}"}
    fields |= dict.fromkeys(["series", "increment"], "{series}")
    fields |= dict.fromkeys(["lag", "delay"], "lag{l}")
    fields |= dict.fromkeys(["ch", "rival", "lone", "axis", "lead"], "ch{c}")
    fields |= dict.fromkeys(["pair", "ordered_pair", "axis_pair", "lead_pair"], "ch{i}_ch{j}")
    fields |= {s: s + "{s}" for s in ("segment", "time", "path", "stage", "window", "slice")}
    fields |= {"ringing": "imf{k}", "ringing_pair": "imf{k}_imf{m}", "ratio": "ratio{r}"}
    fields |= {"sensor": "sensor{n}", "sensor_pair": "sensor0_sensor{n}", "part": "{part}"}
    fields |= {"trace": "{trace}", "intensity": "grade{g}", "shift": "lag{l}"}
    fields |= dict.fromkeys(["beat", "zone"], "band{b}")
    patterns = [pattern for group in GROUPS.values() for pattern in group.columns]
    patterns = [re.sub("^signal_{sensor", "{slot}_{sensor", pattern) for pattern in patterns]
    assert documented == {pattern.format_map(fields) for pattern in patterns}
    for preset, groups in PRESETS.items():
        listed = re.search(rf'^\| `"{preset}"` \|(.*?)\|', page, re.MULTILINE)[1]
        assert tuple(re.findall(r"`(\w+)`", listed)) == groups
