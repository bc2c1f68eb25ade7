# The Python package. Its tools go into a virtual environment in the build folder, and its wheel is tested there.

PYTHON ?= python3
PYTHON_BUILD := $(BUILD)/python
VENV := $(PYTHON_BUILD)/venv
PYTHON_TOOLS := $(VENV)/requirements.txt

.PHONY: wheel installed-wheel test-python lint-python format-python bench-python surface-figure

$(PYTHON_TOOLS): python/requirements.txt
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --no-compile --requirement $<
	cp $< $@

# Cargo gets a folder of its own, so that it does not wait for the C library's builds.
wheel: $(PYTHON_TOOLS)
	rm -rf $(PYTHON_BUILD)/dist
	$(VENV)/bin/maturin build --quiet --release --target-dir $(PYTHON_BUILD)/cargo --out $(PYTHON_BUILD)/dist

installed-wheel: wheel
	$(VENV)/bin/python -m pip install --quiet --force-reinstall --no-deps $(PYTHON_BUILD)/dist/*.whl

test-python: installed-wheel
	HYPOTHESIS_STORAGE_DIRECTORY=$(PYTHON_BUILD)/hypothesis $(VENV)/bin/python -m pytest --quiet

lint: lint-python
lint-python: $(PYTHON_TOOLS)
	$(VENV)/bin/ruff format --check
	$(VENV)/bin/ruff check
	$(VENV)/bin/python -m mypy

format: format-python
format-python: $(PYTHON_TOOLS)
	$(VENV)/bin/ruff check --select I --fix
	$(VENV)/bin/ruff format

# The README's picture.
surface-figure: installed-wheel
	$(VENV)/bin/python python/examples/surface.py docs/figures/surface.svg

bench: $(if $(ONLY),,bench-python)
bench-python: installed-wheel $(SHARED)
	$(VENV)/bin/python python/benches/speed.py tests/data $(SHARED)
