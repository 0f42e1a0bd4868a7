PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
LOWEST_TESTS = cli/test_commands read/test_files read/test_forecasts read/test_opening_hours read/test_road_layers \
	read/test_zone_files roads/test_rules

.PHONY: demo test test-bounds test-docs test-released test-online test-lowest test-qgis plugin screenshot docs lint constraints

demo: $(VENV)/installed
	$(BIN)/geodelivery demo demo

test: $(VENV)/installed
	$(BIN)/pytest -n 2 --dist worksteal --ignore tests/test_docs.py

# Kernels do not check their indexes. Here the engine's tests run once with kernels that do.
test-bounds: $(VENV)/installed
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=build/bounds $(BIN)/pytest -n 2 --dist worksteal tests/planners/engine

test-docs: $(VENV)/installed
	$(BIN)/pytest -n 2 --dist worksteal tests/test_docs.py

# The only tests that reach the internet. They ask each real service, and download about 200 MB.
test-online: $(VENV)/installed
	$(BIN)/pytest -v online_tests

# A program and plans from each release must keep working.
test-released: $(VENV)/installed
	@[ -d ../shared/released ] || echo "Skipped: ../shared/released is absent"
	for program in $(wildcard ../shared/released/*/program.py); do \
		PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -W ignore $$program || exit 1; \
	done

# The oldest versions that pyproject.toml allows plan the example, and read the files that lean on a library most.
test-lowest:
	$(PYTHON) -m venv --clear build/lowest
	sed -n '/^dependencies/,/^]/s/^ *"\([^">]*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > build/lowest/constraints.txt
	build/lowest/bin/pip install -q --prefer-binary -c build/lowest/constraints.txt ".[plot]" hatchling pytest
	build/lowest/bin/geodelivery demo build/lowest/demo
	build/lowest/bin/pytest -q $(addprefix tests/,$(addsuffix .py,$(LOWEST_TESTS)))

# The QGIS plugin repository requires these. Give them as in `make plugin PLUGIN_EMAIL=...`.
export PLUGIN_EMAIL PLUGIN_REPOSITORY PLUGIN_TRACKER PLUGIN_HOMEPAGE
plugin: $(VENV)/installed
	$(BIN)/python qgis_plugin/build.py

test-qgis: plugin $(VENV)/installed
	TEST_ENGINE=$(abspath $(BIN))/geodelivery qgis_plugin/tests/run.sh $(ARGS)

screenshot:
	SCREENSHOT=$(abspath docs/images) $(MAKE) test-qgis ARGS="-k screenshot"

docs: $(VENV)/installed
	$(BIN)/python docs/tools/make_settings.py > docs/settings.md
	$(BIN)/python docs/tools/run_notebooks.py
	$(BIN)/python -W ignore docs/tools/make_pictures.py

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=qgis_plugin $(BIN)/lint-imports

constraints: $(VENV)/installed
	$(BIN)/pip list --format freeze --exclude geodelivery --exclude pip --exclude setuptools > constraints.txt

# The versions in constraints.txt are those tested on Python 3.11. Other Pythons take what pip finds for them.
$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q $$($(BIN)/python -c 'import sys; print("-c constraints.txt" * (sys.version_info[:2] == (3, 11)))') -e ".[dev]"
	touch $@
