PYTHON ?= python3
EXTRAS ?= test
VENV := .venv
BIN := $(VENV)/bin
C_FILES := $(shell find native drivers tests -name '*.[ch]')

.PHONY: demo test lint sanitize install clean

demo: install
	$(BIN)/pocmeter demo

test: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

lint: install
	test -x $(BIN)/lint-imports || $(BIN)/pip install --quiet --editable '.[lint]'
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)

# The C code that only Python reaches. tests/native covers the sampling core.
sanitize: install
	tools/sanitized.sh -m pytest -q -n 2 tests/log/test_round_trip.py tests/log/test_damage.py \
		tests/evaluate/emission/test_indices.py tests/evaluate/emission/test_percentiles.py tests/measure/test_events.py

install: $(VENV)/installed

$(VENV)/installed: setup.cfg setup.py $(wildcard native/*.* firmware/pocmeter/i18n/*.po)
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$(EXTRAS)]'
	touch $@

clean:
	rm -rf $(VENV) build dist firmware/pocmeter/_core.*.so
