.PHONY: recommended

RECOMMENDED := --table sky130 --table-noise --bias 1.3 --stages 31 --counter-bits 3 \
  --acquire-bits 5 --pair --no-hold --linearize --bandwidth 1M --oversampling 4 \
  --input-filter butterworth:4 --skew 20ps --setup-skew 52ps --mismatch 0.03 --pair-mismatch 0.005

recommended: setup ## the recommended converter at every corner, calibrated blind
	mkdir -p $(OUT)/recommended
	$(MODADC) design $(RECOMMENDED) --backoff 1.583 -o $(OUT)/recommended/design.json
	$(MODADC) corners $(OUT)/recommended/design.json --tech sky130 --blind --samples 1048576 \
	  --engine fixed --mismatch 0 --vmin 1 --vmax 1.6 --points 2 \
	  --plot $(OUT)/recommended/corners.png -o $(OUT)/recommended
