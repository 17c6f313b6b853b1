PYTHON ?= python3
BIN := .venv/bin

.PHONY: run replay test lint bench screenshots clean

run: .venv/has-run
	$(BIN)/sqgpc water

replay: .venv/has-run
	$(BIN)/sqgpc water --preset 1988

test: lint
	$(BIN)/pytest -q -n auto

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/has-bench
	$(BIN)/python -m tests.benchmarks $(ONLY)

screenshots: .venv/has-test
	$(BIN)/python -m tests.tui.screenshots

clean:
	rm -rf .venv .mypy_cache .ruff_cache .pytest_cache .hypothesis .import_linter_cache

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-%: pyproject.toml .ci/constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint .ci/constraints.txt --editable ".[$*]"
	touch $@
