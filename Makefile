PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PEERS := .venv/.peers
SITE := .venv/.site
WORKERS ?= 2

.PHONY: help site tutorials bench-start generate verify test test-slow test-mutation test-install lint bench bench-reading bench-regression coverage agreement maxima gallery reproduce simulations

generate: $(READY) ## write the modules in generated/
	$(BIN)/derive generate

verify: $(READY) ## judge the five papers' claims, and write docs/errata.md
	$(BIN)/derive verify --recorded --report docs/errata.md

test: $(READY) ## run the quick tests
	$(BIN)/pytest -q -n auto

test-slow: $(READY) ## run the long sweeps
	$(BIN)/pytest -q -n auto -m slow

test-mutation: $(READY) ## plant errors in true formulas, and check the verdicts
	$(BIN)/pytest -q -s -m slow tests/checker/test_mutation.py

test-install: $(READY) ## install a wheel outside the checkout, and run each command
	.ci/install

lint: $(READY) ## run ruff and mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check --exclude generated .
	$(BIN)/mypy

bench: $(PEERS) ## time the modules and the fits beside their peers
	$(BIN)/python -m benchmarks --out docs/performance.md

bench-reading: $(READY) ## time the reading of large files
	$(BIN)/python -m benchmarks.reading --out docs/data.md

bench-regression: $(READY) ## time a large regression beside R's
	$(BIN)/python -m benchmarks.regression --out docs/regression.md

coverage: $(READY) ## measure the coverage of a regression's intervals
	$(BIN)/python -m benchmarks.regression --coverage 1000 --out docs/regression.md

agreement: $(READY) ## compare the fits with those of other packages
	$(BIN)/python -m benchmarks.agreement --out docs/performance.md

maxima: $(READY) ## count false statuses and missed maxima in simulated fits
	$(BIN)/python -m benchmarks.maxima --out docs/performance.md

gallery: $(READY) ## write docs/gallery.md
	$(BIN)/derive gallery --out docs/gallery.md

reproduce: $(READY) ## refit the papers' tables
	$(BIN)/derive reproduce --workers $(WORKERS) --out docs/reproduction.md

simulations: $(READY) ## run the papers' simulation studies again
	$(BIN)/derive reproduce --simulations --workers $(WORKERS) --out docs/simulation-tables.md

bench-start: $(READY) ## time --help and a first fit
	$(BIN)/python -m benchmarks.start --out docs/performance.md

site: $(SITE) ## build the manual as a site in build/site; a broken link fails
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet --conf-dir docs/site . build/site

tutorials: $(READY) ## run the tutorials, and write their notebooks and pictures
	$(BIN)/python docs/site/notebooks.py

help: ## list these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "%-18s%s\n", $$1, $$2}' Makefile

$(SITE): $(READY)
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.lock --editable '.[site]'
	touch $@

$(PEERS): $(READY)
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.lock --editable '.[bench]'
	touch $@

$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "derive needs Python 3.11 or later: try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.lock --editable '.[dev]'
	touch $@
