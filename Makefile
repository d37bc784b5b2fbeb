PYTHON ?= python3
BIN := .venv/bin
PEERS ?= .venv-peers
export PEERS

.PHONY: run test lint setup meshes reference peers bench test-slow test-paraview test-browser test-kills test-install

run: setup  ## run the Jamarat Bridge
	$(BIN)/femcrowd run jamarat --out out/jamarat

test: setup
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

setup: .venv/installed
	@$(BIN)/python scripts/gmsh_libraries.py

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("femcrowd needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

meshes: setup  ## make the shipped meshes again
	for generator in meshes/*.py; do $(BIN)/python $$generator || exit; done

reference: setup  ## write docs/reference.md from the code
	$(BIN)/python scripts/reference.py

peers: $(PEERS)/installed  ## the packages that the benchmarks compare with, kept apart from ours

$(PEERS)/installed: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	touch $@

bench: setup peers  ## run it on an idle machine
	for benchmark in benchmarks/*.py; do OPENBLAS_NUM_THREADS=1 $(BIN)/python $$benchmark || exit; done

test-slow: setup  ## the long studies
	$(BIN)/python -m pytest -q -n 2 --dist worksteal -m slow

test-paraview: setup  ## needs pvpython, such as Debian's python3-paraview
	$(BIN)/python -m pytest -q -m paraview

test-browser: setup  ## needs Chromium or Chrome, on PATH or named in CHROMIUM
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[browser]'
	$(BIN)/python -m pytest -q -m browser

test-kills: setup  ## kills a run at twenty random moments, and resumes it
	$(BIN)/python -m pytest -q -m kills

test-install: setup  ## installs from a wheel and from git into new environments
	$(BIN)/python -m pytest -q -m install
