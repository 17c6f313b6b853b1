PYTHON ?= python3
BIN := .venv/bin
OLDEST := .venv-oldest

.PHONY: run replay test test-oldest lint bench screenshots clean

run: .venv/has-run
	$(BIN)/sqgpc water

replay: .venv/has-run
	$(BIN)/sqgpc water --preset 1988

test: lint .venv/has-test
	$(BIN)/pytest -q -n auto --dist worksteal

test-oldest: $(OLDEST)/has-test
	$(OLDEST)/bin/pytest -q -n auto --dist worksteal

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/has-bench
	$(BIN)/python -m tests.benchmarks $(ONLY)

screenshots: .venv/has-test
	$(BIN)/python -m tests.tui.screenshots

clean:
	rm -rf .venv $(OLDEST) .mypy_cache .ruff_cache .pytest_cache .hypothesis .import_linter_cache

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-%: pyproject.toml .ci/constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint .ci/constraints.txt --editable ".[$*]"
	touch $@

# Of two pins of a package, the one in oldest.txt holds.
$(OLDEST)/has-test: pyproject.toml .ci/oldest.txt .ci/constraints.txt
	$(PYTHON) -m venv $(OLDEST)
	awk -F== '!seen[tolower($$1)]++' .ci/oldest.txt .ci/constraints.txt > $(OLDEST)/pins.txt
	$(OLDEST)/bin/python -m pip install --quiet --constraint $(OLDEST)/pins.txt --editable ".[test]"
	touch $@
