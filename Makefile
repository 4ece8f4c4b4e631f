PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(wildcard fvr/_core/*.pyx fvr/_core/*.pxd)
BUILD_INPUTS := pyproject.toml setup.py $(wildcard fvr/_core/*.h) $(KERNELS)
export PATH := $(abspath $(BIN)):$(PATH)
# Modules are compiled as they are first used, which is quicker than compiling all on install.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs check-r check-wheel check-arm64 bench calibration sanitize clean

demo: $(VENV)/built
	$(BIN)/fvr demo

test: $(VENV)/developer $(VENV)/rpy2
	$(BIN)/pytest -n auto --random-order $(PYTEST_ARGS)

lint: $(VENV)/developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(KERNELS)
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	@# lintr finds the functions of the package's other files only once it is installed.
	mkdir -p build/r-library
	R CMD INSTALL --no-docs --no-byte-compile --library=build/r-library R_compat/rpkg
	R_LIBS=build/r-library Rscript -e \
	    'print(found <- lintr::lint_dir(".")); quit(status = length(found) > 0)'

docs: $(VENV)/developer
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --keep-going docs build/docs
	@echo "Open build/docs/index.html"

check-r: $(VENV)/developer
	sh tools/check-r.sh $(abspath $(BIN))/python

# The other targets build with the usual compiler, so this one tries clang if it is there.
check-wheel: $(VENV)/developer
	CC=$$(command -v clang || echo cc) CFLAGS=-O0 sh tools/check-install.sh wheel

check-arm64: $(VENV)/developer
	sh tools/check-arm64.sh

bench: $(VENV)/developer
	$(BIN)/python -m benchmarks.speed $(BENCH_ARGS)
ifndef BENCH_ARGS
	for part in selection options families r_step subsets files real_rows real_tables \
	    prediction validation; do \
	    $(BIN)/python -m benchmarks.$$part || exit; \
	done
endif

calibration: $(VENV)/developer
	$(BIN)/python -m benchmarks.calibration $(CALIBRATION_ARGS)

sanitize: $(VENV)/developer
	sh tools/sanitize.sh $(abspath $(BIN))/python

clean:
	rm -rf $(VENV) build dist fvr.egg-info fvr/_core/*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --upgrade pip

$(VENV)/built: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --editable .
	touch $@

$(VENV)/developer: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --editable ".[dev]"
	touch $@ $(VENV)/built

$(VENV)/rpy2: | $(VENV)/developer
	if command -v Rscript >/dev/null; then \
	    $(BIN)/pip install --quiet "$$(Rscript R_compat/_crosscheck/fitting_rpy2.R)" \
	    && touch $@ \
	    || echo "rpy2 did not install, so the tests against a live R will be skipped." >&2; \
	fi
