# make run    sets up .venv, runs the workflow, and leaves report.html in the results folder
# make test   the same set-up, then the tests
# make docs   runs the notebooks, and builds the manual as website/html/index.html
#
# Variables: CONFIG=configs/tiny.yaml   CORES=4   PYTHON=/path/to/python3.12

ifeq ($(OS),Windows_NT)
$(error lctl does not run on native Windows: use WSL (run `wsl --install`, and install lctl there))
endif

CONFIG = config.yaml
CORES = all
PYTHON =

# Recipes read these from the environment, so that spaces and quotes in them stay text.
export CONFIG CORES PYTHON
export PATH := $(CURDIR)/.venv/bin:$(PATH)
# Without cached bytecode, each process of a run would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

VENV_PYTHON = .venv/bin/python
IS_USABLE = import ensurepip, sys; sys.exit(sys.version_info < (3, 11))

.PHONY: run test lint docs setup

run: setup
	@$(VENV_PYTHON) -m lctl run --cores "$$CORES" --config "configfile=$$CONFIG"

test: setup
	$(VENV_PYTHON) -m pytest --numprocesses auto --maxprocesses 8 --dist worksteal

lint: setup
	$(VENV_PYTHON) -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[lint]'
	$(VENV_PYTHON) -m ruff check .
	$(VENV_PYTHON) -m ruff format --check .
	$(VENV_PYTHON) -m mypy
	.venv/bin/snakefmt --check Snakefile workflow

docs: setup
	$(VENV_PYTHON) -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[docs]'
	$(VENV_PYTHON) -m sphinx --quiet --fail-on-warning --conf-dir website --doctree-dir website/cache docs website/html

setup: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(VENV_PYTHON) -m pip --version >/dev/null 2>&1 || { \
	    if [ -n "$$PYTHON" ]; then set -- "$$PYTHON"; \
	    else set -- python3 python3.14 python3.13 python3.12 python3.11 python; fi; \
	    for python; do \
	        if "$$python" -c '$(IS_USABLE)' 2>/dev/null; then exec "$$python" -m venv .venv; fi; \
	    done; \
	    echo "lctl needs Python 3.11 or later with venv (Debian: python3-venv). Tried: $$*. Name one with PYTHON=" >&2; \
	    exit 1; }
	@echo "Installing lctl and its pinned dependencies into .venv"
	@$(VENV_PYTHON) -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[test]'
	@touch $@
