PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Idle BLAS threads spin, and would take the cores from the other workers.
suite = OPENBLAS_NUM_THREADS=1 $(1)/bin/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: install reproduce examples docs mutants quick test test-newest test-oldest lint wheel-check bench clean

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; name one with make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)
	@# Given as a variable, the pins also reach the environments in which packages are built.
	PIP_CONSTRAINT=constraints.txt $(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

reproduce: install
	$(BIN)/ppa validate --overwrite
	$(BIN)/python docs/claim_figures.py
	$(BIN)/python docs/headlines.py

examples: install
	$(BIN)/python docs/examples.py

# A warning, such as for a broken link, is an error.
docs: install
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . site

# Too slow for CI, whose tests check only that each fault still applies.
mutants: install
	PYTHONPATH=validation $(BIN)/python -m mutants

quick: install
	$(call suite,$(VENV)) -m "not slow and not docs and not claims"

test: install
	$(call suite,$(VENV))

# The newest release of every package. Name the newest Python with PYTHON=...
test-newest:
	$(PYTHON) -m venv --clear $(VENV)-newest
	$(VENV)-newest/bin/pip install --quiet --editable ".[dev]"
	$(call suite,$(VENV)-newest)

# The last patch of each release that pyproject.toml gives as a lower bound, on Python 3.11.
test-oldest:
	$(PYTHON) -m venv --clear $(VENV)-oldest
	grep -o '"[a-z][a-z0-9]*>=[0-9.]*' pyproject.toml | sed 's/"\(.*\)>=\(.*\)/\1==\2.*/' >$(VENV)-oldest/bounds.txt
	$(VENV)-oldest/bin/pip install --quiet --constraint $(VENV)-oldest/bounds.txt --editable ".[dev]"
	@# Old packages call their own newer dependencies in deprecated ways.
	$(call suite,$(VENV)-oldest) -W ignore::DeprecationWarning

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

wheel-check:
	PYTHON=$(PYTHON) .ci/wheel-check

bench: install
	$(BIN)/python benchmarks/table.py; status=$$?; $(BIN)/python docs/headlines.py; exit $$status

clean:
	rm -rf $(VENV) $(VENV)-newest $(VENV)-oldest
