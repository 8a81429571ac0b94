PYTHON ?= python3
JOBS ?= 2
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses $(JOBS) --dist worksteal
SOURCES := pyproject.toml CMakeLists.txt $(shell find cpp python -type f -not -name '*.pyc')

.PHONY: demo test lint tidy sanitize docs benchmark check-wheel check-installs clean

demo: .venv/installed
	$(BIN)/fieldfit demo

# The second run repeats the tests of the compiled core on its baseline build.
test: .venv/installed .venv/extra-test
	$(PYTEST)
	FIELDFIT_BASELINE=1 $(PYTEST) tests/core

lint: .venv/extra-test .venv/extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check python tests benchmarks
	$(BIN)/clang-format --dry-run --Werror cpp/bindings/*pp cpp/fieldfit/*/*pp
	$(BIN)/mypy
	$(BIN)/lint-imports

tidy: .venv/extra-lint build/address/Makefile
	sed -n 's/^ *"file": "\(.*\)".*/\1/p' build/address/compile_commands.json | tr '\n' '\0' \
	  | xargs -0 -n 1 -P $(JOBS) $(BIN)/clang-tidy --quiet --config-file=.clang-tidy -p build/address

# The test of the environment expects both builds of the core, and a sanitised one stands alone.
sanitize: .venv/extra-test core-address core-thread
	.ci/sanitized address $(BIN)/python -m pytest -q tests/core/test_bindings.py \
	  tests/core/test_likelihood.py tests/core/test_space_time.py
	.ci/sanitized thread $(BIN)/python -m pytest -q tests/core -k "thread and not environment"

docs: .venv/extra-docs
	$(BIN)/mkdocs build --strict

# For the manual's figures: make benchmark ARGS=--full
benchmark: .venv/extra-benchmark
	$(BIN)/python -m benchmarks $(ARGS)

check-wheel: .venv/extra-release
	$(BIN)/auditwheel show build/wheel/*.whl
	$(BIN)/python .ci/try_install.py build/wheel/*.whl

# Each of these installs compiles the core again. The second takes the last commit.
check-installs: check-wheel
	$(BIN)/python .ci/try_install.py build/wheel/*.tar.gz "git+file://$(CURDIR)"

clean:
	rm -rf .venv build dist site

$(BIN)/python:
	$(PYTHON) -m venv .venv

# The source archive, and the wheel built from it: a file left out of the archive is soon missed.
build/wheel: $(SOURCES) | $(BIN)/python
	rm -rf $@ $@.new
	$(PIP) build
	$(BIN)/python -m build --quiet --outdir $@.new
	mv $@.new $@

.venv/installed: build/wheel
	$(PIP) build/wheel/*.whl
	$(PIP) --force-reinstall --no-deps build/wheel/*.whl
	touch $@

.venv/extra-%: pyproject.toml | .venv/installed
	$(PIP) "$$(ls build/wheel/*.whl)[$*]"
	touch $@

# What pip would put in a build's own environment, for the builds that call CMake directly.
.venv/build-tools: pyproject.toml | $(BIN)/python
	$(PIP) cmake $$($(BIN)/python -c "import tomllib; \
	  print(*tomllib.load(open('$<', 'rb'))['build-system']['requires'])")
	touch $@

SANITIZE_address := address,undefined,float-cast-overflow
SANITIZE_thread := thread

build/address/Makefile build/thread/Makefile: build/%/Makefile: CMakeLists.txt $(wildcard cpp/*/ cpp/*/*/) .venv/build-tools
	$(BIN)/cmake -S . -B $(@D) -G "Unix Makefiles" --log-level=WARNING -DCMAKE_RULE_MESSAGES=OFF \
	  -DFIELDFIT_SANITIZE=$(SANITIZE_$*) -DCMAKE_EXPORT_COMPILE_COMMANDS=ON \
	  -DPython_EXECUTABLE="$(CURDIR)/$(BIN)/python" \
	  -Dpybind11_DIR="$$($(BIN)/python -m pybind11 --cmakedir)"
	touch $@

# A copy of the package with a sanitised core, in build/address/site or build/thread/site.
core-%: build/%/Makefile
	$(MAKE) -s -C build/$* -j $(JOBS)
	rm -rf build/$*/site && cp -R python build/$*/site && rm -f build/$*/site/fieldfit/_core/*.so
	cp build/$*/*.so build/$*/site/fieldfit/_core
