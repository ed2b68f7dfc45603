PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
# setuptools explains every editable install in a warning.
EDITABLE := PYTHONWARNINGS=ignore $(PIP) --no-build-isolation --config-settings editable_mode=strict --editable

CHECK_PYTHON := import platform, sys; \
	last = 13 if (sys.platform, platform.machine()) == ("darwin", "x86_64") else 14; \
	(3, 11) <= sys.version_info[:2] <= (3, last) or \
	sys.exit(f"factorcast needs Python 3.11 to 3.{last} here. Name one: make PYTHON=python3.12")

SOURCES := $(shell find data_catalog flows models tasks -name __pycache__ -prune -o -print)

.PHONY: run test test-slow lint bench

run: $(VENV)/sample.installed $(VENV)/linked
	$(BIN)/factorcast run us-gdp --sample

test: $(VENV)/dev.installed $(VENV)/linked
	$(BIN)/pytest --numprocesses 2

test-slow: $(VENV)/dev.installed $(VENV)/linked
	$(BIN)/pytest --numprocesses 2 -m slow

lint: $(VENV)/dev.installed $(VENV)/linked
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict flows tasks models data_catalog

bench: $(VENV)/bench.installed $(VENV)/linked
	$(BIN)/python -m benchmarks

# A strict editable install links file by file, so a new file needs it again.
$(VENV)/linked: $(SOURCES)
	$(EDITABLE) . --no-deps
	@touch $@

$(VENV)/%.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing the '$*' dependencies. The first time takes a few minutes."
	$(EDITABLE) ".[$*]"
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c '$(CHECK_PYTHON)'
	$(PYTHON) -m venv $(VENV)
	$(PIP) --upgrade pip setuptools

.NOTPARALLEL:
