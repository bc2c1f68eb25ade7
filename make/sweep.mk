# `make sweep` holds every preset to its promise on a million inputs. SWEEP is the share of them to run.

SWEEP ?= 1

.PHONY: sweep

sweep:
	AMPRICE_SWEEP=$(SWEEP) $(CARGO) test --release --test sweep -- --nocapture
