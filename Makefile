PYTHON ?= python3
BIN := .venv/bin
LOWEST ?= .venv-lowest
# On Linux, PyPI's old releases of torch bring several GB of CUDA. `make lowest UNPINNED=` holds torch down too.
UNPINNED ?= torch
TESTS ?= tests

.PHONY: demo test lint benchmark picture wheel lowest

demo: .venv/.installed
	$(BIN)/python run_sim.py data synth --out out/demo-data
	$(BIN)/python run_sim.py run out/demo-data/scenario.yaml --out out/demo

test: .venv/.installed-dev
	$(BIN)/python -m pytest -n auto --dist loadfile

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/.installed
	$(BIN)/python -m benchmarks

picture: .venv/.installed-dev
	$(BIN)/python docs/screenshot.py

wheel: .venv/.installed
	.ci/wheel $(BIN)/python

lowest:
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py $(UNPINNED) > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/constraints.txt -e ".[test]"
	$(LOWEST)/bin/python -m pytest $(TESTS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@ .venv/.installed
