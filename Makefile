PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: run demo chat test lint bench train

run: .venv/installed
	$(BIN)/dallal serve $(ARGS)

demo chat: .venv/installed
	@$(BIN)/dallal $@ $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python -m tests.bench $(ARGS)

train: .venv/installed-dev
	$(BIN)/python -m gateway.conversation.understand.training $(CORPUS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Dallal needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Dallal into .venv. This takes a minute or two, once."
	@$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Dallal and its test tools into .venv. This takes a few minutes, once."
	@$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/installed
