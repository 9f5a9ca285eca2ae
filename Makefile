# Each target sets up its own environment in .venv, and needs only Python 3.11 to 3.13 and the package index.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs reports

demo: .venv/.has-ecofit
	$(BIN)/ecofit demo

test: .venv/.has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadgroup $(ARGS)

lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.has-dev
	$(BIN)/mkdocs build --strict --quiet

reports: .venv/.has-ecofit
	$(BIN)/ecofit reproduce all

# Debian's Python has pip but lacks what venv needs, so virtualenv stands in there.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("ecofit needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv || { $(PYTHON) -m pip install --quiet --target .venv-tools virtualenv \
		&& PYTHONPATH=.venv-tools $(PYTHON) -m virtualenv --clear .venv; }

.venv/.has-ecofit: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	@touch $@

.venv/.has-test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[test]'
	@touch $@ .venv/.has-ecofit

.venv/.has-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[dev]'
	@touch $@ .venv/.has-test .venv/.has-ecofit
