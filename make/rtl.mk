# The Verilog: lint, proofs, long runs, planted faults, and place and route.
.PHONY: lint-rtl formal soak mutate synth

lint-rtl: verilator
	@for file in rtl/*.v; do verilator --lint-only -Wall -y rtl $$file || exit 1; done

formal: setup ## prove the state decoder, the difference and the stream handshake
	$(BIN)/python -m modadc.hdl.formal
