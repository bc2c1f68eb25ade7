# Formatters, linters and compile checks, with warnings as errors, over every file that git tracks.

MANIFESTS = $(shell git ls-files '*Cargo.toml')
C_SOURCES = $(filter-out include/amprice.h,$(shell git ls-files '*.c' '*.h' '*.cpp' '*.hpp'))
SHELL_SCRIPTS = $(shell git grep -l '^.!/.*\(/\| \)\(ba\)\?sh$$')
# $(call each_package,SUBCOMMAND,ARGUMENTS)
each_package = set -e; $(foreach manifest,$(MANIFESTS),$(CARGO) $(1) --manifest-path $(manifest) $(2);)

.PHONY: lint format

lint: $(BUILD)/bench/speed.o $(BUILD)/bench/quantlib.o
	$(call each_package,fmt,--check)
	$(call each_package,clippy,--locked --all-targets --all-features -- -D warnings)
	$(CARGO) clippy --locked --all-targets -- -D warnings
	RUSTFLAGS='-D warnings' $(CARGO) check --locked --release --features c-library --target-dir $(BUILD)/check
	RUSTDOCFLAGS='-D warnings' $(CARGO) doc --locked --no-deps
	clang-format --dry-run -Werror $(C_SOURCES)
	shellcheck $(SHELL_SCRIPTS)

format:
	$(call each_package,fmt,)
	clang-format -i $(C_SOURCES)
