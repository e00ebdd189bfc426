PYTHON ?= python3
VENV ?= .venv
# Not made absolute, since the path of the checkout may have spaces in it.
BIN := $(VENV)/bin
SOURCE := runtime dsp recordings blocks flowgraphs lab

.PHONY: demo test test-long bench accuracy soak lint typecheck reference

demo: $(VENV)/.has-base
	$(BIN)/solitonflow run pes-m16 --frames 200

test: $(VENV)/.has-dev
	$(BIN)/pytest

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

reference: $(VENV)/.has-base
	$(BIN)/python -m solitonflow.lab.reference > docs/reference/blocks.md
	$(BIN)/python -m solitonflow.lab.python_reference > docs/reference/python.md

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-base: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
