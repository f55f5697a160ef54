# Each target first sets up .venv. PYTHON chooses the interpreter for it: 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint schema

demo: .venv/.installed
	mkdir -p output
	$(BIN)/femheat run geometries/orthotropic_fin.toml --view revolved --plot output/orthotropic_fin.png
	@echo "The picture is output/orthotropic_fin.png"

test: .venv/.installed-for-tests
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal

lint: .venv/.installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# After a change to the model's keys.
schema: .venv/.installed
	$(BIN)/python -c 'from femheat.model.schema import write_schema; write_schema()'

.venv/.installed: pyproject.toml
	PYTHON="$(PYTHON)" .ci/setup .
	touch $@

.venv/.installed-for-tests: pyproject.toml
	PYTHON="$(PYTHON)" .ci/setup '.[test]'
	touch $@ .venv/.installed
