PYTHON ?= python3
VENV ?= .venv
JOBS ?= $(shell nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
# Not made absolute, since the path of the checkout may have spaces in it.
BIN := $(VENV)/bin
SOURCE := runtime dsp recordings blocks flowgraphs lab

.PHONY: environment demo test test-long bench accuracy soak lint typecheck reference pages-check pages-bundle

demo: $(VENV)/.has-base
	$(BIN)/solitonflow run pes-m16 --frames 200

test: $(VENV)/.has-dev
	$(BIN)/pytest --numprocesses $(JOBS) --dist loadfile

test-long: $(VENV)/.has-dev
	$(BIN)/pytest -m long -s

bench: $(VENV)/.has-bench
	$(BIN)/python benchmarks/compare.py

accuracy: $(VENV)/.has-base
	$(BIN)/python benchmarks/accuracy.py

soak: $(VENV)/.has-dev
	$(BIN)/python benchmarks/soak.py

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy must see the folders under their installed name, so it runs beside a link to the checkout.
typecheck: $(VENV)/.has-dev
	mypy=$$(cd $(BIN) && pwd)/mypy && \
	folder=$$(mktemp -d) && trap 'rm -r "$$folder"' EXIT && ln -s "$(CURDIR)" "$$folder/solitonflow" && \
	cd "$$folder" && "$$mypy" --config-file solitonflow/pyproject.toml \
		--cache-dir "$(CURDIR)/.mypy_cache" $(addprefix solitonflow/,$(SOURCE))

# These two need Node, which nothing else does.
pages-check: lab/pages/node_modules
	cd lab/pages && npm run --silent lint && npm run --silent typecheck

pages-bundle: lab/pages/node_modules
	cd lab/pages && npm run --silent bundle

lab/pages/node_modules: lab/pages/package.json
	cd lab/pages && npm install --no-package-lock --no-audit --no-fund --ignore-scripts
	touch $@

reference: $(VENV)/.has-base
	$(BIN)/python -m solitonflow.lab.reference > docs/reference/blocks.md
	$(BIN)/python -m solitonflow.lab.python_reference > docs/reference/python.md

# Nothing is made with a Python that is too old, and a .venv that was is made anew.
NEW_ENOUGH := -c 'import sys; sys.exit(sys.version_info < (3, 11))'
environment:
	@$(BIN)/python $(NEW_ENOUGH) 2>/dev/null || { \
		$(PYTHON) $(NEW_ENOUGH) || { \
			echo "solitonflow needs Python 3.11 or later, but $(PYTHON) is $$($(PYTHON) --version 2>&1)." >&2; \
			echo "Name a newer one, as in: make $(MAKECMDGOALS) PYTHON=python3.12" >&2; exit 1; }; \
		$(PYTHON) -m venv $(if $(filter .venv,$(VENV)),--clear) $(VENV); }
	@test -x $(BIN)/pip || $(BIN)/python -m ensurepip --default-pip

# h5py is needed only for HDF5 files, so the lack of a wheel for it stops nothing.
$(VENV)/.has-%: pyproject.toml | environment
	$(BIN)/python -m pip install --quiet --editable '.$(filter-out [base],[$*])'
	$(BIN)/python -m pip install --quiet --only-binary h5py 'h5py>=3.11' || \
		echo "h5py was not installed, so HDF5 and MATLAB 7.3 files cannot be read." >&2
	touch $@
