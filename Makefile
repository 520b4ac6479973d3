PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install reproduce figures gallery docs mutants test lint wheel-check bench clean

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; name one with make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)
	@# Given as a variable, the pins also reach the environments in which packages are built.
	PIP_CONSTRAINT=constraints.txt $(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

reproduce: install
	$(BIN)/ppa validate --overwrite

# The manual's own copy. Its last digits depend on the processor, so reproduce leaves it alone.
figures: install
	$(BIN)/ppa validate --overwrite --out docs/paper_figures

gallery: install
	$(BIN)/python docs/gallery.py

# A warning, such as for a broken link, is an error.
docs: install
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . site

# Too slow for CI, whose tests check only that each fault still applies.
mutants: install
	PYTHONPATH=validation $(BIN)/python -m mutants

# Idle BLAS threads spin, and would take the cores from the other workers.
test: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

wheel-check:
	PYTHON=$(PYTHON) .ci/wheel-check

bench: install
	$(BIN)/python benchmarks/table.py

clean:
	rm -rf $(VENV)
