PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install reproduce test lint bench clean

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; name one with make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)
	@# Given as a variable, the pins also reach the environments in which packages are built.
	PIP_CONSTRAINT=constraints.txt $(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

reproduce: install
	$(BIN)/ppa validate

test: install
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

bench: install
	$(BIN)/python benchmarks/pairs.py
	$(BIN)/python benchmarks/envelope.py
	$(BIN)/python benchmarks/volumes.py
	$(BIN)/python benchmarks/geodesics.py
	$(BIN)/python benchmarks/voronoi.py
	$(BIN)/python benchmarks/clustering.py

clean:
	rm -rf $(VENV)
