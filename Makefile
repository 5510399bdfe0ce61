PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PEERS := .venv/.peers
WORKERS ?= 2

.PHONY: generate verify test test-slow test-mutation test-install lint bench bench-reading bench-regression coverage agreement gallery reproduce simulations

generate: $(READY)
	$(BIN)/derive generate

verify: $(READY)
	$(BIN)/derive verify --recorded --report docs/errata.md

test: $(READY)
	$(BIN)/pytest -q -n auto

test-slow: $(READY)
	$(BIN)/pytest -q -n auto -m slow

test-mutation: $(READY)
	$(BIN)/pytest -q -s -m slow tests/checker/test_mutation.py

test-install: $(READY)
	.ci/install

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check --exclude generated .
	$(BIN)/mypy

bench: $(PEERS)
	$(BIN)/python -m benchmarks --out docs/performance.md

bench-reading: $(READY)
	$(BIN)/python -m benchmarks.reading --out docs/data.md

bench-regression: $(READY)
	$(BIN)/python -m benchmarks.regression --out docs/regression.md

coverage: $(READY)
	$(BIN)/python -m benchmarks.regression --coverage 1000 --out docs/regression.md

agreement: $(READY)
	$(BIN)/python -m benchmarks.agreement --out docs/performance.md

gallery: $(READY)
	$(BIN)/derive gallery --out docs/gallery.md

reproduce: $(READY)
	$(BIN)/derive reproduce --workers $(WORKERS) --out docs/reproduction.md

simulations: $(READY)
	$(BIN)/derive reproduce --simulations --workers $(WORKERS) --out docs/simulation-tables.md

$(PEERS): $(READY)
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.lock --editable '.[bench]'
	touch $@

$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "derive needs Python 3.11 or later: try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.lock --editable '.[dev]'
	touch $@
