PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs validate benchmark

demo: $(BIN)/.installed
	$(BIN)/instream-gen run demo --replicates 4 --workers 2 -o demo.h5 --force
	$(BIN)/instream-gen report demo.h5 -o demo.html

test: $(BIN)/.installed-dev
	$(BIN)/python -m pytest

lint: $(BIN)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(BIN)/.installed
	$(BIN)/python docs/generate.py

validate: $(BIN)/.installed
	$(BIN)/python -m validation.published_tables $(ARGS)
	$(BIN)/python -m validation.kernel_agreement $(ARGS)
	$(BIN)/python -m validation.fsa_removal $(ARGS)
	$(BIN)/python -m validation.removal_coverage $(ARGS)
	$(BIN)/python -m validation.abundance_paper $(ARGS)
	$(BIN)/python -m validation.abundance_calibration $(ARGS)

benchmark: $(BIN)/.installed
	$(BIN)/python -m validation.benchmark
	$(BIN)/python -m validation.abundance_benchmark
	$(BIN)/python -m validation.abundance_jags

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(BIN)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -e .
	touch $@

$(BIN)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -e ".[dev]"
	touch $(BIN)/.installed $@
