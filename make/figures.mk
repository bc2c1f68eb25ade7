# `make figures` redraws docs/figures/*.svg and refills the measured tables of the two pages on the paper.

.PHONY: figures

figures:
	$(CARGO) run --locked --manifest-path tools/figures/Cargo.toml
