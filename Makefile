PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST := $(VENV)/oldest
# One process more than two cores, since the tests on Ray mostly wait.
PYTEST := pytest --numprocesses 3 --dist loadfile

.PHONY: demo test test-oldest lint

demo: $(VENV)/.installed
	$(BIN)/remu run examples/pinene/study.toml

test: $(VENV)/.installed-test $(VENV)/.installed-bench
	$(BIN)/$(PYTEST) $(TESTS)

# With every dependency at its lower bound.
test-oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/$(PYTEST) $(TESTS)

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	$(BIN)/pip install --quiet --editable ".[$*]"
	@touch $@

$(OLDEST)/.installed: pyproject.toml
	$(PYTHON) -m venv $(OLDEST)
	grep -oE '[a-z][a-z0-9-]*>=[0-9.]+' pyproject.toml | sed 's/>=/==/' > $(OLDEST)/bounds.txt
	$(OLDEST)/bin/pip install --quiet --constraint $(OLDEST)/bounds.txt --editable ".[test]"
	@touch $@
