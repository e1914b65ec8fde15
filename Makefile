PYTHON ?= python3
BIN := .venv/bin
FOLDERS := models optimizer problems dashboard cli

.PHONY: demo test test-slow lint format

demo: .venv/product
	$(BIN)/drawbar demo

test: .venv/tools
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "not slow"

test-slow: .venv/tools
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m slow

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typecheck/drawbar
	for folder in $(FOLDERS); do ln -sfn ../../../$$folder build/typecheck/drawbar/$$folder; done
	$(BIN)/mypy
	PYTHONPATH=build/typecheck $(BIN)/lint-imports --no-cache --no-logo

format: .venv/tools
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv/tools: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check -e ".[cluster,fmu,dev]"
	touch .venv/product $@
