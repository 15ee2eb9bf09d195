# The manual.
.PHONY: docs figures

docs: $(VENV)/installed ## build the manual; open out/docs/index.html
	PATH="$(abspath $(BIN)):$$PATH" NO_MKDOCS_2_WARNING=1 mkdocs build --site-dir $(OUT)/docs

figures: $(VENV)/installed ## draw the tutorial's pictures again
	$(BIN)/python docs/figures.py
