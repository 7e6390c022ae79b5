PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

PLUGIN_PROJECTS := $(wildcard plugins/*/pyproject.toml)
EDITABLE_PLUGINS := $(patsubst %/pyproject.toml,-e ./%,$(PLUGIN_PROJECTS))
PLUGIN_PACKAGES := $(patsubst %/__init__.py,%,$(wildcard plugins/*/mvmads_*/__init__.py))
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run test test-browser check

# The thermal insulation study. Pass options as in: make run ARGS="--set max_intercepts=3"
run: $(VENV)/installed-run
	$(BIN)/mvmads run thermal $(ARGS)

# The tests start hundreds of interpreters, which would each compile the package if writing bytecode is turned off.
test: $(VENV)/installed-dev
	@$(BIN)/python -m compileall -q mvmads $(PLUGIN_PACKAGES)
	$(BIN)/python -m pytest -n 2 -m "not browser" $(ARGS)

# Needs Chromium on the PATH.
test-browser: $(VENV)/installed-dev
	$(BIN)/python -m pytest -m browser $(ARGS)

check: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy mvmads $(PLUGIN_PACKAGES)
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mvmads needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

# The folder plugins is a prerequisite so that adding a plugin installs it.
$(VENV)/installed-run: pyproject.toml plugins $(PLUGIN_PROJECTS) | $(BIN)/pip
	$(INSTALL) -e . $(EDITABLE_PLUGINS)
	@touch $@

$(VENV)/installed-dev: pyproject.toml plugins $(PLUGIN_PROJECTS) | $(BIN)/pip
	$(INSTALL) -e ".[dev]" $(EDITABLE_PLUGINS)
	@touch $@ $(VENV)/installed-run
