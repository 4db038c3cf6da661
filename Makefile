# Each target makes .venv if it is missing, and installs there what it needs.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs benchmark
.PRECIOUS: .venv/has-%

# The backend Agg opens no window, so the demo prints its scores and ends.
demo: .venv/has-demo
	MPLBACKEND=Agg $(BIN)/python -u -W ignore:FigureCanvasAgg examples/classify/plot_wearables.py

test: .venv/has-test
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy skvemd

# The gallery would skip the examples whose files are unchanged, although the package may have changed.
docs: .venv/has-docs
	rm -rf docs/_build docs/auto_examples docs/generated
	$(BIN)/sphinx-build -q -W --keep-going docs docs/_build
	@echo "Open docs/_build/index.html"

benchmark: .venv/has-benchmarks
	$(BIN)/python benchmarks/transform.py
	$(BIN)/python benchmarks/speed.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/python
	@echo "Installing the extra '$*' into .venv, which can take a minute ..."
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
