PYTHON ?= python3
BIN := .venv/bin
# .ci/tools links the servers that it fetches into the virtual environment.
WITH_TOOLS := PATH="$(CURDIR)/$(BIN):$$PATH"

.PHONY: install demo quick test lint chaos bench

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Tarifa needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: install
	$(WITH_TOOLS) $(BIN)/tarifa demo

quick: lint
	SEEDS=0-19 $(BIN)/pytest -q -n auto -m "not slow"

test: install
	.ci/tools
	$(WITH_TOOLS) $(BIN)/pytest -q

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

chaos: install
	$(WITH_TOOLS) $(BIN)/python -m tests.chaos.run $(ONLY)

bench: install
	$(WITH_TOOLS) $(BIN)/python -m bench $(ONLY)
