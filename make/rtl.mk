# The Verilog: lint, proofs, long runs, planted faults, and place and route.
.PHONY: lint-rtl formal soak mutate synth synth-all

RTL_DESIGN := $(or $(DESIGN),$(OUT)/design.json)
VERIFY := --verify --simulator verilator
TOOL := PYTHONPATH=testbenches $(BIN)/python -m tools.

lint-rtl: verilator
	@for file in rtl/*.v; do verilator --lint-only -Wall -y rtl $$file || exit 1; done

formal: setup ## prove the state decoder, the difference and the stream handshake
	$(TOOL)formal

soak: verilator $(RTL_DESIGN) ## 100M samples under Verilator against the model; DESIGN=D.json
	$(TOOL)soak $(RTL_DESIGN) $(FLAGS)

mutate: setup ## plant faults in the RTL, and count those that the benches catch
	$(TOOL)mutate $(FLAGS)

$(VENV)/synth-installed: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements-dev.txt -e '.[synth]'
	@touch $@

synth: verilator $(VENV)/synth-installed $(RTL_DESIGN) ## area and speed on an FPGA; DESIGN=D.json FLAGS=--compact
	$(MODADC) synth $(RTL_DESIGN) $(VERIFY) -o $(OUT)/synth $(FLAGS)

$(OUT)/four-paths-1M.json: spice/tables/sky130.csv | setup
	$(MODADC) design --table $< --stages 17 --bandwidth 1M --paths 4 -o $@

$(OUT)/four-paths-44.1k.json: spice/tables/sky130.csv | setup
	$(MODADC) design --table $< --stages 17 --bandwidth 44.1k --paths 4 --backoff 1.02 -o $@

synth-all: synth $(OUT)/four-paths-1M.json $(OUT)/four-paths-44.1k.json ## the datasheet's three designs
	$(MODADC) synth $(OUT)/four-paths-1M.json $(VERIFY)
	$(MODADC) synth $(OUT)/four-paths-44.1k.json $(VERIFY) --compact --device up5k
