PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
export OPENBLAS_NUM_THREADS := 1
# Libraries are installed without bytecode. Unless it is kept, every process compiles them anew.
unexport PYTHONDONTWRITEBYTECODE

CORE := $(shell find cpp -type f) CMakeLists.txt
CPP := $(shell find cpp examples tests benchmarks -name '*.[ch]pp')
# An editable install that keeps its build folder, so that only what has changed is compiled again.
INSTALL := $(BIN)/pip install -q --no-compile --no-build-isolation -Cbuild-dir=build/python \
	-Ccmake.define.CMAKE_EXPORT_COMPILE_COMMANDS=ON -e

.PHONY: demo test lint lint-python lint-cpp bench

demo: .venv/built
	$(BIN)/perilune rideshare iss geo gto sso --start 2027-01-01 --plot build/rideshare.png --overwrite
	@echo "The picture is build/rideshare.png"

test: .venv/dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: lint-python lint-cpp

lint-python: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-cpp: .venv/dev
	$(BIN)/clang-format --dry-run -Werror $(CPP)
	@# The bindings are checked as they are built, as one unit, so that pybind11 is read once.
	printf '#include "../%s"  // NOLINT\n' cpp/bindings/*.cpp > build/bindings.cpp
	printf '%s\n' build/bindings.cpp $(filter-out cpp/bindings/%,$(filter %.cpp,$(CPP))) | xargs -P 2 -I {} $(BIN)/clang-tidy --quiet {} -- -std=c++20 \
		-Wall -Wextra -Icpp/include -DPERILUNE_LEVEL=baseline $$($(BIN)/pybind11-config --includes | sed 's/-I/-isystem /g')

bench: .venv/built
	$(INSTALL) '.[benchmark]'
	$(BIN)/python -m benchmarks

.venv/built: pyproject.toml $(CORE)
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q scikit-build-core pybind11 cmake ninja
	@echo "Compiling the core: this takes two or three minutes the first time."
	$(INSTALL) .
	touch $@

.venv/dev: .venv/built
	$(INSTALL) '.[dev]'
	touch $@
