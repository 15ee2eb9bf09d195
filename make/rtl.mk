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

fpga_one-path-linearized := --stages 63 --bandwidth 1M --linearize
fpga_four-paths-linearized := --stages 17 --bandwidth 1M --paths 4 --linearize
fpga_four-paths := --stages 17 --bandwidth 1M --paths 4
fpga_four-paths-audio := --stages 17 --bandwidth 44.1k --paths 4 --backoff 1.02
FPGA_PARALLEL := $(patsubst %,$(OUT)/fpga/%.json,one-path-linearized four-paths-linearized four-paths)

$(OUT)/fpga/%.json: spice/tables/sky130.csv | setup
	$(MODADC) design --table $< $(fpga_$*) -o $@

synth-all: synth $(FPGA_PARALLEL) $(OUT)/fpga/four-paths-audio.json ## the designs of docs/fpga.md
	for design in $(FPGA_PARALLEL) tests/released/spacetime-v1.json; do \
	  $(MODADC) synth $$design $(VERIFY) || exit 1; done
	$(MODADC) synth $(OUT)/fpga/four-paths-audio.json $(VERIFY) --compact --device up5k
