PYTHON ?= python3
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := .venv/$(SCRIPTS)

.PHONY: demo test test-long benchmark validate mutate messages

demo: .venv/installed
	$(BIN)/contagio estimate examples/simulated_country.csv --out report

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -q -n auto --dist loadgroup -m "not long"

test-long: .venv/installed-dev
	$(BIN)/pytest -q -n auto --dist loadgroup -m long

benchmark: .peers/installed
	.peers/$(SCRIPTS)/python -m benchmarks $(ONLY)

validate: .venv/installed-dev
	$(BIN)/python -m validation.profiles
	$(BIN)/python -m validation.epidemics
	$(BIN)/python -m validation.claims
	$(BIN)/python -m validation.calibration

mutate: .venv/installed-dev
	$(BIN)/python -m pip install --quiet --editable ".[mutation]"
	$(BIN)/python -m validation.mutation $(if $(SEED),--seed $(SEED))

messages: .venv/installed-dev
	$(BIN)/python -m tools.messages

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

.peers/installed: pyproject.toml benchmarks/requirements.txt
	$(PYTHON) -m venv .peers
	.peers/$(SCRIPTS)/python -m pip install --quiet --editable ".[petab]" --requirement benchmarks/requirements.txt
	touch $@
