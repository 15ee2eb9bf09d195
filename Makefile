# `make help` lists the targets. Each one sets up what it needs.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
MODADC := $(BIN)/modadc
OUT ?= out

.DEFAULT_GOAL := help
.PHONY: help setup sim test lint compare clean

help:
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | expand -t 14

$(VENV)/installed: pyproject.toml requirements-dev.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
	  { echo "modadc needs Python 3.11 or later; run: make PYTHON=/path/to/python3.11"; exit 2; }
	@test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV) || \
	  { echo "Python cannot make a venv; run: sudo apt-get install python3-venv"; exit 2; }
	@echo "Installing the Python packages into $(VENV)"
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements-dev.txt -e .
	@touch $@

setup: $(VENV)/installed ## make .venv, and install ngspice and Icarus if they are missing
	@$(BIN)/python -m modadc.tools ngspice iverilog

.PHONY: verilator
verilator: setup
	@$(BIN)/python -m modadc.tools verilator

sim: setup ## transistors to bit-exact Verilog, with a report; then a short `modadc verify` of rtl/
	$(MODADC) sim $(if $(DESIGN),"$(DESIGN)" )-o $(OUT)/sim
	$(MODADC) verify "$(or $(DESIGN),$(OUT)/sim/design.json)" --short --unknowns -o $(OUT)/sim/verify

# The workers fill the cores, where BLAS threads would only spin.
test: verilator ## the tests and the cocotb benches
	@$(BIN)/python -m modadc.tools osu018 sta
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist worksteal

lint: verilator lint-rtl ## ruff, mypy and Verilator's lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(OUT)/design.json: spice/tables/sky130.csv | setup
	$(MODADC) design --table $< --stages 17 --bandwidth 1M -o $@

compare: setup $(or $(DESIGN),$(OUT)/design.json) ## fixed point against float; DESIGN=D.json
	$(MODADC) compare $(word 2,$^) -o $(OUT)/compare.png

clean: ## remove the outputs
	rm -rf out build dist

include $(wildcard make/*.mk)
