PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CGQ ?= $(BIN)/cgq

# What a table needs first: cgq itself, unless the caller names another.
CGQ_READY := $(if $(filter $(BIN)/cgq,$(CGQ)),$(VENV)/.run)

STANDARD := $(foreach m,2 160,$(foreach n,5 17 33,scaled-chi_m$(m)_n$(n))) \
            legendre_n16 hermite_n16 laguerre_n16 normal_n20 half-hermite_n16 log_n16

SWEEPS := $(basename $(notdir $(wildcard tests/sweeps/*.py)))

# The cases that each sweep draws. With LONG=1 or no count here, it draws its own number, which may take hours.
CASES_catalogue := 4
CASES_classical := 300
CASES_densities := 100
CASES_extremes := 2000
CASES_files := 1000
CASES_functions := 1000
CASES_grids := 200
CASES_integrals := 300
CASES_mixtures := 60
CASES_proofs := 200

.PHONY: run test lint bench sweep tables clean

run: $(VENV)/.run
	$(BIN)/cgq rule --weight scaled-chi --m 160 -n 17

test: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n auto --dist worksteal

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# An installed wheel comes with its bytecode; a checkout may have none.
bench: $(VENV)/.dev
	$(BIN)/python -m compileall -q cgq
	$(BIN)/python tests/bench/run.py $(ONLY)

sweep: $(addprefix sweep-,$(or $(ONLY),$(SWEEPS)))

sweep-%: $(VENV)/.dev
	PYTHONPATH=tests $(BIN)/python -W ignore::UserWarning tests/sweeps/$*.py $(if $(LONG),,$(CASES_$*))

tables: $(STANDARD:%=tables/%.csv)

clean:
	rm -rf $(VENV) tables build dist

$(VENV)/.run: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 15) and "cgq needs Python 3.15 or later: set PYTHON=...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q --disable-pip-version-check -e .
	$(BIN)/python -m compileall -q cgq
	@touch $@

$(VENV)/.dev: $(VENV)/.run
	$(BIN)/python -m pip install -q --disable-pip-version-check -e '.[dev]'
	@touch $@

include docs/tables.mk
