# make            install into .venv, run the synthetic study and build the book
# make lab        open the chapters in JupyterLab
# make test       lint, types, tests, notebooks and the book's build
# make lowest     the core tests again, at the lowest versions that pyproject.toml allows
# make book       build the book from the notebooks' stored outputs
# make benchmark  measure speed and memory against their targets; CASES="million" picks cases
# make benchmark-pages  the same, and put the figures into the book
# make headlines  bring the front page and the README up to date with book/results

PYTHON ?= python3
VENV ?= .venv
WORKERS ?= 2

BIN := $(abspath $(VENV))/bin
INSTALLED := $(VENV)/.installed
# Notebook kernels and the tests' subprocesses look for their programs on the PATH.
export PATH := $(BIN):$(PATH)

.PHONY: all install lab study book test lint pytest notebooks lowest headlines benchmark benchmark-pages clean
.NOTPARALLEL:

all: study book
	@echo
	@echo "Report: $(CURDIR)/output/synthetic/report.html"
	@echo "Book:   $(CURDIR)/_build/html/index.html"
	@echo "To use the flexetas command: source $(VENV)/bin/activate"

install: $(INSTALLED)

# uv is many times faster than pip, but only pip reads the settings for a private mirror.
$(INSTALLED): pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "flexetas needs Python 3.11 or later. Name one: make PYTHON=python3.11"; exit 1; }
	test -x "$(BIN)/pip" || $(PYTHON) -m venv "$(VENV)"
	{ "$(BIN)/python" -m pip install --quiet --disable-pip-version-check uv && \
		"$(BIN)/uv" pip install --quiet --compile-bytecode --python "$(BIN)/python" -r requirements.txt; } || \
		"$(BIN)/python" -m pip install -r requirements.txt
	"$(BIN)/python" -m compileall -q flexetas
	touch "$@"

# JupyterLab is large and nothing else needs it, so it is installed on first use.
$(VENV)/.lab: $(INSTALLED)
	"$(BIN)/uv" pip install --quiet --python "$(BIN)/python" -e ".[lab]" || \
		"$(BIN)/python" -m pip install -e ".[lab]"
	touch "$@"

lab: $(VENV)/.lab
	"$(BIN)/jupyter" lab notebooks/01_self_exciting.ipynb --ServerApp.root_dir=.

study: $(INSTALLED)
	"$(BIN)/flexetas" study synthetic --out output/synthetic

# --all: Sphinx warns only about the pages that it reads again.
book: $(INSTALLED)
	"$(BIN)/jupyter-book" build . --all --warningiserror --keep-going --quiet
	@echo "Built $(CURDIR)/_build/html/index.html"

test: lint pytest notebooks book

lint: $(INSTALLED)
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

# The workers fill the cores already, and idle threads of BLAS would only spin.
pytest notebooks lowest: export OPENBLAS_NUM_THREADS := 1

# In the order of collection, the long tests of the book come early and leave no core idle at the end.
pytest: $(INSTALLED)
	"$(BIN)/pytest" --numprocesses $(WORKERS) --dist loadfile --no-loadscope-reorder --durations 10

notebooks: $(INSTALLED)
	"$(BIN)/pytest" --numprocesses $(WORKERS) --dist loadscope --nbval --nbval-current-env \
		--nbval-sanitize-with tests/nbval_sanitize.cfg notebooks/*.ipynb

LOWEST := $(abspath $(VENV))/lowest
CORE := $(addprefix tests/,test_released.py test_machines.py studies/test_choices.py \
	$(addprefix catalogs/test_,catalog.py completeness.py dates.py download.py inputs.py layouts.py reading.py) \
	models/test_fitting.py models/test_saving.py forecasts/test_scoring.py \
	forecasts/test_files.py::test_a_large_file_is_scored_without_being_held_in_memory)

lowest: $(INSTALLED)
	"$(BIN)/uv" venv --quiet --clear --python "$(BIN)/python" "$(LOWEST)"
	"$(BIN)/uv" pip install --quiet --python "$(LOWEST)" --resolution lowest-direct -r pyproject.toml
	"$(BIN)/uv" pip install --quiet --python "$(LOWEST)" --compile-bytecode -e . \
		hypothesis pytest pytest-xdist scikit-learn
	NUMBA_CACHE_DIR="$(LOWEST)/numba" "$(LOWEST)/bin/pytest" --numprocesses $(WORKERS) --dist loadfile \
		--quiet --disable-warnings $(CORE)

headlines: $(INSTALLED)
	"$(BIN)/jupytext" --sync --execute notebooks/index.py
	"$(BIN)/python" -m tests.book.readme

benchmark: $(INSTALLED)
	"$(BIN)/python" -m tests.benchmarks.run $(CASES)

benchmark-pages: $(INSTALLED)
	"$(BIN)/python" -m tests.benchmarks.run $(CASES) --save
	"$(BIN)/jupytext" --sync --execute notebooks/16_performance.py
	$(MAKE) headlines

clean:
	rm -rf _build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache
