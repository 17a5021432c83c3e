PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST := $(VENV)/oldest
# One process more than two cores, since the tests on Ray mostly wait.
# The files start in the order that tests/conftest.py gives them.
PYTEST := pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-oldest install-oldest lint

demo: $(VENV)/.installed
	$(BIN)/remu run examples/pinene/study.toml

test: $(VENV)/.installed-tools
	$(BIN)/$(PYTEST) $(TESTS)

# With every dependency at its lower bound.
test-oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/$(PYTEST) $(TESTS)

install-oldest: $(OLDEST)/.installed

lint: $(VENV)/.installed-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-tools: pyproject.toml | $(VENV)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[test,bench,lint]"
	@touch $@ $(VENV)/.installed

# One environment lies inside the other, and both may be built at once.
$(VENV):
	mkdir -p $@

$(OLDEST)/.installed: pyproject.toml | $(VENV)
	$(PYTHON) -m venv $(OLDEST)
	grep -oE '[a-z][a-z0-9-]*>=[0-9.]+' pyproject.toml | sed 's/>=/==/' > $(OLDEST)/bounds.txt
	$(OLDEST)/bin/pip install --quiet --constraint $(OLDEST)/bounds.txt --editable ".[test]"
	@touch $@
