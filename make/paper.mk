# The paper's experiments.
.PHONY: reproduce

reproduce: setup ## the paper's experiments as a report; QUICK=1 for a short run, TABLE=T.csv
	$(MODADC) reproduce $(if $(QUICK),--quick) $(if $(TABLE),--table "$(TABLE)") -o $(OUT)/paper
