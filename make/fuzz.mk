# `make fuzz` needs cargo-fuzz. It stops at a crash, an integer overflow, a broken rule of ffi-tests/trial.h,
# or a call that takes a minute, and keeps those that take over four seconds.
# FUZZ_SANITIZER=address needs a nightly compiler.

FUZZ_SECONDS ?= 600
FUZZ_SANITIZER ?= none

.PHONY: fuzz

# Comparison tracing would let the fuzzer forge a check word. 248 is TRIAL_SIZE.
fuzz:
	$(CARGO) fuzz run --fuzz-dir tests/fuzz --sanitizer $(FUZZ_SANITIZER) --no-trace-compares interface -- -max_total_time=$(FUZZ_SECONDS) \
	    -timeout=60 -report_slow_units=4 -max_len=248 -len_control=0 -entropic_scale_per_exec_time=1 -print_final_stats=1
