# Needs only Python 3.11+ and make. Pass options as `make run ARGS="--port 8001"`.
PYTHON ?= python3
BIN := .venv/bin
FLOORS := build/floors
# One more than two cores, since the tests of faults spend much of their time waiting.
PYTEST = pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder $(ARGS)
# pip would otherwise look for what the pinned files already list.
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps
# The tests start many processes, and each would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test floors lint benchmark-tools pins

run: .venv/run.installed
	@exec $(BIN)/ibcn serve --example $(ARGS)

test: .venv/test.installed
	$(BIN)/python -m solver.compiled
	$(BIN)/$(PYTEST)

floors: $(FLOORS)/installed
	$(FLOORS)/bin/$(PYTEST)

lint: .venv/lint.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile

# The l1 races also use R with glmnet, if it is there.
benchmark-tools: .venv/benchmarks.installed .venv/adelie.installed

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "IBCN needs Python 3.11 or newer. Name one with make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/run.installed: requirements/run.txt pyproject.toml | $(BIN)/python
	@echo "Installing IBCN into .venv, which takes a minute the first time."
	@$(INSTALL) --requirement $< --editable .
	@touch $@

.venv/%.installed: requirements/%.txt .venv/run.installed
	@echo "Installing $<."
	@$(INSTALL) --no-compile --requirement $<
	@touch $@

.venv/lint.installed: .venv/test.installed

# The test tools have no floors, so they come second, around the versions chosen first.
UV_PIP = $(FLOORS)/bin/uv pip $(1) --quiet --python $(FLOORS)
$(FLOORS)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(FLOORS)
	$(FLOORS)/bin/pip install --quiet --disable-pip-version-check uv
	$(call UV_PIP,compile) --resolution lowest-direct --only-binary :all: --extra s3 pyproject.toml \
	    --output-file $(FLOORS)/versions.txt
	$(call UV_PIP,install) --compile-bytecode --constraint $(FLOORS)/versions.txt --editable '.[test]'
	@touch $@

# Rewrites requirements/ from pyproject.toml. Needs uv; the lock file names a registry, so it goes.
EXPORT := uv export --quiet --no-emit-project --no-header --no-hashes --no-annotate
pins:
	$(EXPORT) --output-file requirements/run.txt
	for extra in s3 test lint benchmarks; do \
	    $(EXPORT) --extra $$extra | grep -vxFf requirements/run.txt > requirements/$$extra.txt; \
	done
	rm uv.lock
