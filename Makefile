PYTHON ?= python3
BIN := .venv/bin
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses 2 --dist worksteal
SOURCES := pyproject.toml CMakeLists.txt $(shell find cpp python -type f -not -name '*.pyc')

.PHONY: demo test lint docs benchmark clean

demo: .venv/installed
	$(BIN)/fieldfit demo

# The second run repeats the tests of the compiled core on its baseline build.
test: .venv/installed .venv/extra-test
	$(PYTEST)
	FIELDFIT_BASELINE=1 $(PYTEST) tests/core

lint: .venv/installed .venv/extra-test .venv/extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check python tests benchmarks
	$(BIN)/clang-format --dry-run --Werror cpp/*/*pp
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed .venv/extra-docs
	$(BIN)/mkdocs build --strict

# For the manual's figures: make benchmark ARGS=--full
benchmark: .venv/extra-benchmark
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf .venv build dist

$(BIN)/python:
	$(PYTHON) -m venv .venv

build/wheel: $(SOURCES) | $(BIN)/python
	rm -rf $@
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir $@ .

.venv/installed: build/wheel
	$(BIN)/pip install --quiet build/wheel/*.whl
	$(BIN)/pip install --quiet --force-reinstall --no-deps build/wheel/*.whl
	touch $@

.venv/extra-%: pyproject.toml | .venv/installed
	$(BIN)/pip install --quiet "$$(ls build/wheel/*.whl)[$*]"
	touch $@
