.PHONY: tables corners sim-long

TECHS := generic sky130 gf180

# 131 points are 10 mV apart, and 20 mV for gf180. The noise has tables of its own, since
# `design` would use any that it found in these.
tables: setup ## regenerate the f(V) and noise tables in spice/tables
	@set -e; for tech in $(TECHS); do \
	  $(MODADC) characterize --tech $$tech --points 131 -o spice/tables/$$tech.csv; \
	  $(MODADC) characterize --tech $$tech --points 27 --noise -o spice/tables/noise/$$tech.csv; done

corners: setup ## a sky130 design over process corner, temperature and mismatch
	$(MODADC) corners $(DESIGN) --tech sky130 -o $(OUT)/corners

# The flip-flops cost twenty times the ring, and need a stage delay longer than their own skew.
READOUT_OPTIONS := --readout --source-resistance 20 --stages 5 --load 20f --points 14 --samples 128

sim-long: setup ## 2,048 samples of a sky130 ring into the RTL; READOUT=1 for flip-flops
	$(MODADC) sim-long $(if $(READOUT),$(READOUT_OPTIONS)) -o $(OUT)/sim-long
