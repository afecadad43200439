PYTHON ?= python3
BIN := .venv/bin
PIP := -m pip install --quiet --disable-pip-version-check
PACKAGES := signals states drivers controller sim analysis app configs

# OpenBLAS's idle threads spin, and slow the other workers.
export OPENBLAS_NUM_THREADS = 1

.PHONY: demo sim test test-long test-lowest faults bench mutants install lint format schemas lock clean

demo: install
	$(BIN)/fesgait demo

sim: install
	$(BIN)/fesgait sim swing-through --strides 20

# Real time runs apart from the rest, whose load could make a guard act.
# Its folders are named, to spare collecting every test again. Elsewhere, such a test counts as long.
QUICK_REALTIME := tests/app/console tests/app/live
define quick_tests
	$(1)/pytest -n auto --dist worksteal -m "not long and not realtime"
	$(1)/pytest -m "not long and realtime" $(QUICK_REALTIME)
endef

test: .venv/has-test
	$(call quick_tests,$(BIN))

test-lowest: .venv/lowest/installed
	$(call quick_tests,.venv/lowest/bin)

test-long: .venv/has-dev
	$(BIN)/pytest -n auto --dist worksteal -m "long and not realtime"
	$(BIN)/pytest -n 4 --dist worksteal -m "long and realtime and not serial"
	$(BIN)/pytest -n 2 --dist worksteal -m "long and serial"

faults: .venv/has-test
	$(BIN)/python -m benchmarks.fault_campaign
	$(BIN)/python -m benchmarks.histories

bench: .venv/has-dev .venv/peers/installed
	$(BIN)/python -m benchmarks.bench

mutants: .venv/has-dev
	PYTHONPATH=.venv/typed $(BIN)/python tools/mutants.py

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONPATH=.venv/typed $(BIN)/lint-imports --no-cache --no-logo
	cd .venv/typed && ../bin/mypy --config-file ../../pyproject.toml \
		$(addprefix fesgait/,$(PACKAGES) tools) fesgait/examples/*/*.py
	MYPYPATH=.venv/typed $(BIN)/mypy --cache-dir .venv/mypy-benchmarks benchmarks/*.py

format: .venv/has-dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

schemas: install
	for kind in mode patient rig protocol; do $(BIN)/fesgait schema $$kind > configs/schemas/$$kind.json; done

# On all cores, and without the libraries' own tests.
compile = $(1)/bin/python -m compileall -qq -j0 -x '/site-packages/(.*/)?tests/' $(1)/lib || true

# Each target installs only what it needs: the product, the tests' tools, or all of them.
install: .venv/has-product

.venv/has-product: WANTED := .
.venv/has-test: WANTED := .[test]
.venv/has-dev: WANTED := .[dev]
.venv/has-product .venv/has-test .venv/has-dev: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "fesgait needs Python 3.11 or later. Try: make PYTHON=python3.12"; exit 2; }
	@echo "Setting up .venv (once, in under a minute)"
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python $(PIP) --no-compile -c requirements.lock -e "$(WANTED)"
	@$(call compile,.venv)
	@# Type checkers and editors do not follow the package-dir mapping.
	@mkdir -p .venv/typed && ln -sfn ../.. .venv/typed/fesgait
	@$(BIN)/python -m compileall -q $(PACKAGES)
	@touch $@ .venv/has-product $(if $(findstring dev,$@),.venv/has-test)

.venv/lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv/lowest
	$(PYTHON) tools/lowest_versions.py > .venv/lowest/constraints.txt
	.venv/lowest/bin/python $(PIP) --no-compile -c .venv/lowest/constraints.txt -e ".[test]"
	@$(call compile,.venv/lowest)
	@touch $@

# Apart from ours, since they pin other versions of what we use.
.venv/peers/installed: pyproject.toml
	$(PYTHON) -m venv .venv/peers
	.venv/peers/bin/python $(PIP) "pip>=25.1"
	.venv/peers/bin/python $(PIP) --group bench
	@touch $@

# Needs uv.
lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make lock" --quiet -o requirements.lock

clean:
	rm -rf .venv build dist *.egg-info
