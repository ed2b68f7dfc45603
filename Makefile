PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run test test-slow lint bench link

run: $(VENV)/sample.installed link
	$(BIN)/factorcast run us-gdp --sample

test: $(VENV)/dev.installed link
	$(BIN)/pytest --numprocesses 2

test-slow: $(VENV)/dev.installed link
	$(BIN)/pytest --numprocesses 2 -m slow

lint: $(VENV)/dev.installed link
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict flows tasks models data_catalog

bench: $(VENV)/bench.installed link
	$(BIN)/python -m benchmarks

# A strict editable install links file by file, so a new file needs it again.
link: | $(BIN)/python
	$(PIP) --no-deps --no-build-isolation --editable . --config-settings editable_mode=strict

$(VENV)/%.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing the '$*' dependencies. The first time takes a few minutes."
	$(PIP) --constraint constraints.txt --no-build-isolation --editable ".[$*]" \
		--config-settings editable_mode=strict
	touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("factorcast needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(PIP) --constraint constraints.txt --upgrade pip setuptools

.NOTPARALLEL:
