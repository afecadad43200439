PYTHON ?= python3
BIN := .venv/bin
PACKAGES := states drivers controller sim analysis app configs

.PHONY: demo sim test faults bench mutants install lint format schemas lock clean

demo: install
	$(BIN)/fesgait demo

sim: install
	$(BIN)/fesgait sim swing-through --strides 20

# OpenBLAS's idle threads spin, and slow the other workers.
test: export OPENBLAS_NUM_THREADS = 1
test: install
	$(BIN)/pytest -n auto --dist worksteal -m "not realtime"
	@# Apart from the rest, whose load could make a guard act.
	$(BIN)/pytest -n 4 --dist worksteal -m "realtime and not serial"
	$(BIN)/pytest -n 2 --dist worksteal -m serial

faults: install
	$(BIN)/python benchmarks/fault_campaign.py

bench: install .venv/peers/installed
	$(BIN)/python benchmarks/bench.py

mutants: install
	PYTHONPATH=.venv/typed $(BIN)/python tools/mutants.py

# Apart from ours, since they pin other versions of what we use.
.venv/peers/installed: pyproject.toml
	$(PYTHON) -m venv .venv/peers
	.venv/peers/bin/pip install --quiet --disable-pip-version-check "pip>=25.1"
	.venv/peers/bin/pip install --quiet --disable-pip-version-check --group bench
	@touch $@

install: .venv/installed

.venv/installed: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "fesgait needs Python 3.11 or later. Try: make PYTHON=python3.12"; exit 2; }
	@echo "Setting up .venv (once, about a minute)"
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile -r requirements.lock
	@# On all cores, and without the libraries' own tests.
	@$(BIN)/python -m compileall -qq -j0 -x '/site-packages/(.*/)?tests/' .venv/lib || true
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation -e .
	@# Type checkers and editors do not follow the package-dir mapping.
	@mkdir -p .venv/typed && ln -sfn ../.. .venv/typed/fesgait
	@$(BIN)/python -m compileall -q $(PACKAGES)
	@touch $@

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd .venv/typed && ../bin/mypy --config-file ../../pyproject.toml \
		$(addprefix fesgait/,$(PACKAGES) tools) fesgait/examples/*/*.py
	cd benchmarks && MYPYPATH=../.venv/typed ../$(BIN)/mypy --config-file ../pyproject.toml \
		--cache-dir ../.venv/mypy-benchmarks *.py

format: install
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

schemas: install
	for kind in mode patient rig protocol; do $(BIN)/fesgait schema $$kind > configs/schemas/$$kind.json; done

# Needs uv.
lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make lock" --quiet -o requirements.lock

clean:
	rm -rf .venv build dist *.egg-info
