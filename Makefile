PYTHON ?= $(shell command -v python3.11 >/dev/null && python3.11 -c '' 2>/dev/null && echo python3.11 || echo python3)
BIN := .venv/bin
PACKAGES := .venv/.packages
INSTALLED := .venv/.installed
OLDEST_DUCKDB := .venv/duckdb-1.0
STATSFORECAST := .venv/statsforecast
PRETRAINED := .venv/.pretrained
TORCH := $(shell grep -o '^torch==[0-9.]*' pretrained.lock)

.PHONY: install pretrained demo test test-fast test-tools lint lock

install: $(INSTALLED)

$(PACKAGES): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("shelfcast needs Python 3.11 or later: make PYTHON=/path/to/python3.11")'
	@$(PYTHON) -c 'import ctypes, sys; sys.platform != "linux" or ctypes.CDLL("libgomp.so.1")' 2>/dev/null || \
		{ echo "shelfcast needs OpenMP for LightGBM. On Debian or Ubuntu: sudo apt-get install libgomp1" >&2; exit 1; }
	@test -x $(BIN)/pip || $(PYTHON) -c 'import ensurepip' 2>/dev/null || \
		{ echo "This Python cannot make an environment. On Debian or Ubuntu: sudo apt-get install python3-venv" >&2; exit 1; }
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing the locked packages; this takes a few minutes, once."
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --requirement requirements.lock
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --editable .
	touch $@

$(INSTALLED): $(PACKAGES)
	@echo "Compiling the numerics for this machine."
	-$(BIN)/python -m shelfcast.simulation.warm_up
	touch $@

pretrained: install $(PRETRAINED)

# PyTorch's usual build for Linux brings several GB of GPU libraries. pip may know of a CPU build; uv always finds one.
$(PRETRAINED): pretrained.lock $(PACKAGES)
	$(BIN)/pip install --quiet --disable-pip-version-check $(TORCH)+cpu 2>/dev/null || { \
		$(BIN)/pip install --quiet --disable-pip-version-check uv && \
		$(BIN)/uv pip install --quiet --python $(BIN)/python --torch-backend cpu --constraints pretrained.lock torch; }
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint pretrained.lock chronos-forecasting
	touch $@

demo: install
	$(BIN)/shelfcast demo demo

# For the test that old clients read the published file. It has no wheel past Python 3.12; that test then skips.
$(OLDEST_DUCKDB): | $(PACKAGES)
	-$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --only-binary :all: --target $@ duckdb==1.0.0

# For the test of examples/theta_model.py. It stands apart, since it needs an older pandas than the lock's.
$(STATSFORECAST): | $(PACKAGES)
	-$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --only-binary :all: --target $@ \
		statsforecast==2.1.1 adagio==0.2.6 coreforecast==0.0.20 fugue==0.9.9 pandas==2.3.3 tqdm==4.70.2 triad==1.0.4 \
		utilsforecast==0.2.17

test-tools: $(OLDEST_DUCKDB) $(STATSFORECAST)

# In the order of the files, so that the few long tests under Prefect start early and not last. They mostly wait,
# so two cores take three workers.
test: install test-tools
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

# The mathematics, the recorded forecasts, the readers and the docs. None of them needs a browser or Prefect.
FAST_TESTS := tests/models tests/shops/test_recorded.py tests/etl/tables tests/etl/reading/test_reading.py \
	tests/released/test_public_surface.py tests/test_docs.py tests/test_sql.py

test-fast: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(FAST_TESTS)

lint: $(PACKAGES)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs uv. Keeps the present pins wherever pyproject.toml still allows them.
lock:
	uv pip compile pyproject.toml --extra dask --extra dev --extra s3 --universal --python-version 3.11 \
		--quiet --no-annotate --custom-compile-command "make lock" --output-file requirements.lock
	uv pip compile pyproject.toml --extra pretrained --constraints requirements.lock --python-version 3.11 \
		--quiet --no-annotate --custom-compile-command "make lock" --output-file pretrained.lock
