# `make sweep` holds every output of every preset to its promise on random inputs. SWEEP is the share of them to run,
# SEED chooses them, and ONLY keeps the tests whose names contain it.

SWEEP ?= 1
SEED ?= 1
ONLY ?=

.PHONY: sweep

sweep:
	@printf '%s\n' '| inputs | output | calls | flagged | compared | faults | worst error over what is allowed |' \
	    '| --- | --- | ---: | ---: | ---: | ---: | ---: |'
	AMPRICE_SWEEP=$(SWEEP) AMPRICE_SEED=$(SEED) $(CARGO) test --release --test sweep -- --nocapture --quiet --include-ignored $(ONLY)
