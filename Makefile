PYTHON ?= python3
VENV ?= .venv
LOWEST ?= .venv-lowest
PARSERS ?= output table journal
FUZZ_SECONDS ?= 600
SYSTEM_TESTS := tests/checks/test_paths.py tests/checks/test_shell.py tests/cli/test_run.py tests/command tests/journal tests/workers
BIN := $(VENV)/bin

PLUGIN_PROJECTS := $(wildcard plugins/*/pyproject.toml)
EDITABLE_PLUGINS := $(patsubst %/pyproject.toml,-e ./%,$(PLUGIN_PROJECTS))
PLUGIN_PACKAGES := $(patsubst %/__init__.py,%,$(wildcard plugins/*/mvmads_*/__init__.py))
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run test test-lowest test-browser test-windows test-slurm check fuzz

# The thermal insulation study. Pass options as in: make run ARGS="--set max_intercepts=3"
run: $(VENV)/installed-run
	$(BIN)/mvmads run thermal $(ARGS)

# The tests start hundreds of interpreters, which would each compile the package if writing bytecode is turned off.
test: $(VENV)/installed-dev
	@$(BIN)/python -m compileall -q mvmads $(PLUGIN_PACKAGES)
	$(BIN)/python -m pytest -n 2 -m "not browser" $(ARGS)

# The tests with the lowest version of each dependency that pyproject.toml allows. Use the oldest supported Python.
test-lowest: $(LOWEST)/installed
	@$(LOWEST)/bin/python -m compileall -q mvmads $(PLUGIN_PACKAGES)
	$(LOWEST)/bin/python -m pytest -n 2 -m "not browser" $(ARGS)

# Ten minutes for each parser. For one minute of one: make fuzz PARSERS=output FUZZ_SECONDS=60
fuzz: $(VENV)/installed-run
	$(INSTALL) atheris
	for parser in $(PARSERS); do $(BIN)/python fuzz/run.py $$parser -max_total_time=$(FUZZ_SECONDS) || exit; done

# Needs Chromium on the PATH.
test-browser: $(VENV)/installed-dev
	$(BIN)/python -m pytest -m browser $(ARGS)

# The tests that touch the operating system, in a Windows Python under Wine. Needs Debian or Ubuntu, and micromamba.
test-windows:
	PYTHON=$(PYTHON) .ci/windows $(or $(ARGS),$(SYSTEM_TESTS))

# Starts a Slurm of its own, which only this machine can reach. Needs Debian or Ubuntu, and root.
test-slurm: $(VENV)/installed-dev
	{ command -v slurmctld && command -v slurmd && command -v ip; } >/dev/null || .ci/install iproute2 munge slurm-client slurmctld slurmd
	$(INSTALL) -e ".[slurm]"
	.ci/slurm $(BIN)/python -m pytest tests/slurm $(ARGS)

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

# uv can choose the lowest versions, which pip cannot.
$(LOWEST)/installed: pyproject.toml plugins $(PLUGIN_PROJECTS)
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check uv
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST)/bin/python --resolution lowest-direct -e ".[test]" $(EDITABLE_PLUGINS)
	@touch $@
