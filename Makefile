PYTHON ?= python3
NEWEST_PYTHON ?= python3.13
LOWEST_PYTHON ?= python3.11
PYTEST_FLAGS ?= -q -n auto
BIN := .venv/bin
# pip compiles a package to bytecode as it installs it, but not an editable one.
COMPILE := $(BIN)/python -m compileall -q solver flowsheet units examples

.PHONY: demo test test-versions test-lowest test-newest lint bench

demo: .venv/installed
	$(BIN)/pivotflow benchmark

test: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest $(PYTEST_FLAGS)

# The two ends of what pyproject.toml allows, each in a fresh environment.
test-versions: test-lowest test-newest

# Every "name>=version" among the dependencies becomes "name==version".
test-lowest:
	$(LOWEST_PYTHON) -m venv --clear build/lowest
	sed -nE 's/.*"([a-z]+)(\[[a-z]+\])?>=([0-9.]+).*/\1==\3/p' pyproject.toml | grep -v setuptools > build/lowest/pins.txt
	build/lowest/bin/python -m pip install --quiet --constraint build/lowest/pins.txt --editable ".[test]"
	OPENBLAS_NUM_THREADS=1 build/lowest/bin/python -m pytest $(PYTEST_FLAGS)

test-newest:
	$(NEWEST_PYTHON) -m venv --clear build/newest
	build/newest/bin/python -m pip install --quiet --editable ".[test]"
	OPENBLAS_NUM_THREADS=1 build/newest/bin/python -m pytest $(PYTEST_FLAGS)

# Pyright and import-linter find the package `pivotflow` through the links.
lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typing && mkdir -p build/typing/pivotflow
	cd build/typing/pivotflow && touch __init__.py && ln -s $(addprefix ../../../,solver flowsheet units examples) .
	PYTHONPATH=build/typing $(BIN)/lint-imports --no-cache
	$(BIN)/pyright

bench: .venv/installed-dev
	$(BIN)/python benchmarks/compare.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(COMPILE)
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	$(COMPILE)
	touch $@ .venv/installed
