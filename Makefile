# Every target sets up .venv by itself. Choose another Python with `make PYTHON=python3.13 ...`.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test bench bench-peers data test-wheel test-cluster

run: .venv/.installed
	@text=$$($(BIN)/microsim run scotland-smoking) && echo "$$text" && $(BIN)/microsim report "$${text##*Results are in }"

test: .venv/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/pytest -q -n 2

# Some of them: `make bench ONLY="engine start_up"`.
bench: .venv/.installed
	$(BIN)/python -m benchmarks $(ONLY)

# The same workload in other frameworks, which it installs under build/.
bench-peers: .venv/.installed
	$(BIN)/python -m benchmarks peers

data: .venv/.installed
	$(BIN)/python -m tools.data

# Installed from a wheel and from a git URL, in an empty environment of $(PYTHON), every bundled scenario must run.
test-wheel:
	$(PYTHON) tools/release/check_install.py

# A sweep through a real Slurm of one node, which the test starts on loopback and stops. See .ci/run for the packages.
test-cluster: .venv/.installed-dev
	$(BIN)/pytest -q tests/sweep/slurm.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "microsim needs Python 3.11 or later.")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/.installed
