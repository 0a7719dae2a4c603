PYTHON ?= python3
BIN := .venv/bin
ifeq ($(OS),Windows_NT)
BIN := .venv/Scripts
endif

.PHONY: demo test bench textbook classics gallery reference tables

demo: .venv/installed
	$(BIN)/mcsim run robust_coverage

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks

textbook: .venv/installed
	$(BIN)/mcsim run textbook

classics: .venv/installed
	$(BIN)/mcsim run classics

# The light copies of both galleries that are committed.
gallery: textbook classics
	$(BIN)/python tools/copy_gallery.py

reference: .venv/installed
	$(BIN)/python tools/write_reference.py

tables: .venv/installed
	$(BIN)/python tools/fit_tables.py

.venv/installed: pyproject.toml
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
