# The tests on this machine. `make test` needs only cargo, a C/C++ compiler and make.

FFI_TESTS := $(basename $(wildcard ffi-tests/*.c ffi-tests/*.cpp))
STATIC_TESTS := $(FFI_TESTS:%=$(BUILD)/static/%)
TEST_PROGRAMS := $(STATIC_TESTS) $(FFI_TESTS:%=$(BUILD)/shared/%) $(BUILD)/abi-c++11
EXAMPLES := $(addprefix $(BUILD)/static/,$(basename $(wildcard c-examples/*.c c-examples/*.cpp))) $(BUILD)/readme

.PHONY: test test-rust test-slow test-header test-symbols test-c test-examples test-valgrind under-valgrind test-packaging

# $(call count_rust_tests,WORD) is the number of Rust tests that cargo reported as passed, or as ignored.
count_rust_tests = $$(sed -n 's/^test result:.* \([0-9][0-9]*\) $(1);.*/\1/p' $(RUST_LOG) | awk '{ n += $$1 } END { print n }')

test: test-rust test-header test-symbols test-c test-examples
	@printf '%s\n' '' 'All tests passed.' \
	    "  Rust:      $(call count_rust_tests,passed) tests; make test-slow runs $(call count_rust_tests,ignored) more" \
	    '  C and C++: $(words $(FFI_TESTS)) programs, each against the static and the shared library' \
	    '  examples:  $(words $(EXAMPLES)) programs' \
	    '  header:    current with src/ffi' \
	    '  libraries: export only the header, and reach no panic and no allocator'

# In one unit a crate is optimised once. Split for incremental builds, it is optimised again when the units are joined.
CARGO_TEST = CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_CODEGEN_UNITS=1 $(CARGO) test $(MANIFEST)
# The solvers are generic, so each test program would compile them again. With `ffi` the library holds them in both
# precisions, and a program reuses those that are #[inline(never)].
UNIT_TESTS = $(CARGO_TEST) --lib
PROGRAM_TESTS = $(CARGO_TEST) --features ffi --test '*'
DOC_TESTS = $(CARGO_TEST) --features ffi --doc
RUST_LOG := $(BUILD)/rust-tests.log

# The pipe loses cargo's status, so a file stands for it.
test-rust:
	@mkdir -p $(BUILD) && rm -f $(RUST_LOG).passed
	@{ $(UNIT_TESTS) -- --quiet && $(PROGRAM_TESTS) -- --quiet && $(DOC_TESTS) -- --quiet && touch $(RUST_LOG).passed; } | \
	    tee $(RUST_LOG)
	@test -f $(RUST_LOG).passed

# The tests marked #[ignore], which `make test` has no time for, and more extreme input.
test-slow: $(BUILD)/static/ffi-tests/extremes | test-rust
	$(UNIT_TESTS) -- --ignored
	$(PROGRAM_TESTS) -- --ignored
	$< 2000 2

test-header:
	@mkdir -p $(BUILD)
	@$(call generate_header,$(BUILD)/amprice.h)
	@diff -u include/amprice.h $(BUILD)/amprice.h || { echo 'The header is stale: run `make header`.'; exit 1; }

test-symbols: all
	@CC='$(CC)' ffi-tests/symbols.sh $(STATIC) $(SHARED)

test-c: $(TEST_PROGRAMS)
	@for program in $^; do printf '%s: ' $${program#$(BUILD)/}; $$program || exit 1; done

test-examples: $(EXAMPLES)
	@for program in $^; do printf '%s: ' $${program#$(BUILD)/}; $$program > $$program.out && tail -n 1 $$program.out || exit 1; done

# Valgrind 3.19 cannot decode one form of vmovq that the compiler may choose in the AVX2 code.
test-valgrind:
	RUSTFLAGS='--cfg amprice_portable' $(MAKE) CARGO_TARGET_DIR=$(BUILD)/portable under-valgrind

# Valgrind runs one thread at a time, and would take ten minutes over the calls that the other tests make too.
under-valgrind: $(filter-out %/threads,$(STATIC_TESTS))
	@for program in $^; do echo valgrind $$program; valgrind -q --error-exitcode=1 --leak-check=full $$program || exit 1; done

# Needs clang, cmake, git, ninja and pkg-config, on an ELF system.
test-packaging: all
	MAKEFLAGS= CARGO='$(CARGO)' packaging/tests/run.sh

$(BUILD)/abi-c++11: ffi-tests/abi.c $(HEADERS) $(STATIC)
	@$(COMPILE_CXX) -std=c++11 -x c++ $< -x none $(LINK_STATIC)

$(BUILD)/readme.c: README.md
	@mkdir -p $(@D)
	@sed -n '/^```c$$/,/^```$$/{/^```/!p;}' $< > $@

$(BUILD)/readme: $(BUILD)/readme.c $(HEADERS) $(STATIC)
	@$(COMPILE_C) $< $(LINK_STATIC)
