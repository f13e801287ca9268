PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SPEC ?= configs/das_geng.yaml
TABLES_DIR ?= runs/tables
PAPERS := das-geng duffie-singleton mashal-naldi-zeevi li
FINANCEPY := $(VENV)-financepy
OLDEST ?= $(VENV)-oldest
PYTEST_ARGS ?= -n 2 --dist worksteal

.PHONY: run test test-oldest lint docs sample bench study tables $(PAPERS:%=tables-%)

# The whole job on the synthetic sample, or on SPEC.
run: $(VENV)/.installed
	$(BIN)/cdsim run "$(SPEC)"

test: $(VENV)/.installed-dev
	$(BIN)/pytest $(PYTEST_ARGS)

# The same tests on the lower bounds in pyproject.toml. Its kernels are cached apart, since each
# release of Numba would overwrite the other's.
test-oldest: $(OLDEST)/.installed
	PYTHONPATH="$(CURDIR)" NUMBA_CACHE_DIR="$(abspath $(OLDEST))/kernels" \
		$(OLDEST)/bin/pytest $(PYTEST_ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

# The two files that are generated from the spec's models.
docs: $(VENV)/.installed
	$(BIN)/cdsim schema > configs/schema.json
	$(BIN)/python -m cdsim.spec.reference > docs/spec.md

# The synthetic data in data/.
sample: $(VENV)/.installed
	$(BIN)/python -m cdsim.pipeline.sample_data data

# Every benchmark, or those named: make bench ONLY="search tranches".
bench: $(VENV)/.installed-bench $(FINANCEPY)/.installed
	CDSIM_FINANCEPY_PYTHON=$(FINANCEPY)/bin/python $(BIN)/python -m tests.benchmarks $(ONLY)

# How often the search finds, and wrongly rejects, a known specification.
study: $(VENV)/.installed
	$(BIN)/python -m tests.benchmarks.study_selection

# The papers' tables and figures. PANEL_SPEC is a spec with your panel; DJIA is a file of closes.
tables: $(PAPERS:%=tables-%)

$(PAPERS:%=tables-%): tables-%: $(VENV)/.installed
	$(BIN)/python -m cdsim.cli.papers $* --output "$(TABLES_DIR)" \
		$(if $(PANEL_SPEC),--panel-spec "$(PANEL_SPEC)") $(if $(DJIA),--djia "$(DJIA)")

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ $(VENV)/.installed

$(OLDEST)/.installed: pyproject.toml
	$(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/python tests/oldest_pins.py > $(OLDEST)/pins.txt
	$(OLDEST)/bin/python -m pip install --quiet --constraint $(OLDEST)/pins.txt --editable ".[test]"
	touch $@

# FinancePy pins an older NumPy, so it has an environment of its own.
$(FINANCEPY)/.installed:
	$(PYTHON) -m venv $(FINANCEPY)
	$(FINANCEPY)/bin/python -m pip install --quiet financepy
	touch $@
