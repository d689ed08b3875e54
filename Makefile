# `make run` serves the dashboard and `make test` checks it. Each first installs what it needs into $(VENV).

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
TEST_WORKERS ?= 2
MARKS ?= not slow
# Node.js comes with the development tools, and only checks the JavaScript.
NPM := PATH="$(abspath $(BIN)):$$PATH" npm

.PHONY: run test test-all compiled lint browser clean

run: $(VENV)/.run-installed
	$(BIN)/python -m vss.methods.warm_up
	$(BIN)/python app.py $(ARGS)

# The workers have the cores, so each gets one thread for its linear algebra.
test: $(VENV)/.dev-installed
	$(MAKE) --no-print-directory --jobs 2 lint compiled browser
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses $(TEST_WORKERS) --dist loadfile -m "$(MARKS)" $(ARGS)

test-all: MARKS =
test-all: test

compiled: $(VENV)/.dev-installed
	$(BIN)/python -m vss.methods.warm_up

lint: $(VENV)/.dev-installed node_modules/.installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(NPM) run --silent lint

browser: $(VENV)/.dev-installed
	sh .ci/install-browser $(BIN)/python

clean:
	rm -rf build dist node_modules .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "vss needs Python 3.11 or later. Name one, as in: make run PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run-installed: pyproject.toml requirements.txt | $(BIN)/pip
	$(BIN)/python -m pip install --disable-pip-version-check --requirement requirements.txt
	touch $@

$(VENV)/.dev-installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --disable-pip-version-check --quiet --editable ".[dev]"
	touch $@ $(VENV)/.run-installed

node_modules/.installed: package.json | $(VENV)/.dev-installed
	$(NPM) install --no-package-lock --no-audit --no-fund --ignore-scripts
	touch $@
