PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test lint bench bench-quick

demo: $(VENV)/.base
	$(BIN)/packing-dist solve jobs/teams.csv -p 4

# Many tests start the command. Bytecode is written ahead, in case the environment forbids that on import.
test: $(VENV)/.test
	$(BIN)/python -m compileall -q packing_dist
	$(BIN)/packing-dist compile
	$(BIN)/python -m pytest -q -n 2 --dist loadfile

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.field --again --publish
	$(BIN)/python -m benchmarks.steps --publish
	$(BIN)/python -m benchmarks.compare --publish
	$(BIN)/python -m benchmarks.shapes --publish

bench-quick: $(VENV)/.bench
	$(BIN)/python -m benchmarks.compare --quick

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[$*]"
	touch $@
