PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
UV := $(BIN)/uv
C_FILES := $(shell find native drivers tests -name '*.[ch]')

# Containers often set this. Each of the many processes would then compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint sanitize suitcase install lock clean

demo: install
	$(BIN)/pocmeter demo

test: $(VENV)/test-tools
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

lint: $(VENV)/test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)

# The C code that only Python reaches. tests/native covers the sampling core.
sanitize: $(VENV)/test-tools
	tools/sanitized.sh -m pytest -q -n 2 tests/log/test_round_trip.py tests/log/test_damage.py \
		tests/evaluate/emission/test_indices.py tests/evaluate/emission/test_percentiles.py \
		tests/measure/test_events.py

# The meter in a virtual machine: see docs/virtual-suitcase.md. CHECKS names some, in place of all.
suitcase: $(VENV)/test-tools
	$(BIN)/python -m tools.suitcase $(CHECKS)

install: $(VENV)/installed

# The versions and hashes that a meter gets. UPGRADE=--upgrade moves to the newest.
lock: | $(UV)
	PATH=$(BIN):$$PATH tools/lock.sh $(UPGRADE)

SOURCES := setup.cfg setup.py deploy/lock/meter.txt $(wildcard native/*.* firmware/pocmeter/i18n/*.po)
INSTALL := $(UV) pip install --quiet --python $(BIN)/python --system-certs --no-python-downloads \
	--requirement deploy/lock/meter.txt --reinstall-package pocmeter --editable

$(VENV)/installed: $(SOURCES) | $(UV)
	$(INSTALL) . pip
	touch $@

# The demo does without these, which take longer to install than the meter itself.
$(VENV)/test-tools: $(SOURCES) | $(UV)
	$(INSTALL) '.[fleet,test,lint]' pip
	touch $@ $(VENV)/installed

# uv finds and unpacks the libraries many times faster than pip. Borrowing the system's pip to fetch
# it saves seconds; where there is none, the environment gets its own.
GET_UV := install --quiet --disable-pip-version-check --no-compile uv==0.13.15
$(UV):
	$(PYTHON) -m venv --without-pip $(VENV)
	$(PYTHON) -m pip --python $(BIN)/python $(GET_UV) 2>/dev/null || \
		{ $(PYTHON) -m venv $(VENV) && $(BIN)/python -m pip $(GET_UV); }

clean:
	rm -rf $(VENV) build dist firmware/pocmeter/_core.*.so
