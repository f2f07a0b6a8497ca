PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test install core clean

demo: install
	$(BIN)/pocmeter demo

test: install
	$(BIN)/pytest -n auto

install: $(VENV)/installed

$(VENV)/installed: setup.cfg setup.py native/build.py $(wildcard native/*.[ch])
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@

clean:
	rm -rf $(VENV) build dist firmware/pocmeter/_core.*.so
