# Every target builds what it needs in .venv. It takes Python 3.11 or later, and make.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
# One thread each: the work is spread over processes.
SINGLE := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1

.PHONY: replicate paper test lint unit-tests notebook-tests lab bench notebooks

replicate: .venv/has-notebooks
	$(BIN)/twophase replicate --output output

paper: .venv/has-notebooks
	$(BIN)/twophase replicate --full --output paper

test: lint unit-tests notebook-tests

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

unit-tests: .venv/has-dev
	$(SINGLE) $(BIN)/python -m pytest -q -n 2

# A notebook's cells share a kernel, so they must stay on one worker.
notebook-tests: .venv/has-dev
	$(SINGLE) $(BIN)/python -m pytest -q -n 2 --dist loadfile -o addopts= \
		--nbval --nbval-current-env --nbval-cell-timeout 120 notebooks

lab: .venv/has-lab
	$(BIN)/jupyter lab --ip 127.0.0.1 $(LAB_OPTIONS) notebooks/00_start_here.ipynb

bench: .venv/has-dev
	$(BIN)/python -m benchmarks

notebooks: .venv/has-notebooks
	$(SINGLE) $(BIN)/python scripts/refresh_notebooks.py $(FILES)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[$*]'
	touch $@
