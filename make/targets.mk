# `make test-targets` runs the library on other processors, emulated. .ci/install names the tools.

$(eval $(call cross_library,aarch64,aarch64-unknown-linux-gnu,aarch64-linux-gnu-))
$(eval $(call cross_library,wasm32,wasm32-unknown-unknown))

ROW_TABLES := gbm gbm_negative_rates gbm_dividends gbm_curves cev nmr merton kou models_market dmr heston bates \
    boundaries gbm_boundaries
ROW_SOURCES := $(addprefix tests/targets/,rows.c row.h) $(ROW_TABLES:%=$(CROSS)/rows/%.rows)
STACK_SOURCES := tests/targets/stack.c $(HEADERS)
COMPILE_FOR = -std=c99 $(WARNINGS) -O2 -Iinclude -I$(CROSS)/rows $(if $(filter f32,$*),-DSINGLE) $(filter %.c %.a,$^) -o $@

RUST_LLD = $(shell rustc --print target-libdir)/../bin/rust-lld
NODE := node -e 'const env = { putchar: (code) => fs.writeSync(1, String.fromCharCode(code)) }; \
    const program = new WebAssembly.Module(fs.readFileSync(process.argv[1])); \
    process.exitCode = new WebAssembly.Instance(program, { env }).exports.main()'

# $(call run_each,EMULATOR,ARGUMENT) is a recipe that runs each prerequisite and shows what it prints.
run_each = @set -e; for program in $^; do echo "$@: $${program\#\#*/}"; \
    tests/targets/run.sh $$program.$@.out $(1) $$program $(2); cat $$program.$@.out; done

.PHONY: test-targets test-stack test-sse2 test-aarch64 test-wasm32 test-firmware

test-targets: test-stack test-sse2 test-aarch64 test-wasm32 test-firmware

test-stack: $(CROSS)/host/stack
	$(call run_each,)

# The host's own archive, on a processor with no AVX.
test-sse2: $(addprefix $(CROSS)/host/,rows-f64 rows-f32 stack)
	$(call run_each,qemu-x86_64 -cpu qemu64,brief)

test-aarch64: $(addprefix $(CROSS)/aarch64/,rows-f64 rows-f32 stack)
	aarch64-linux-gnu-objdump -d $< | grep -c 'fmla.*v[0-9]*\.2d' | sed 's/$$/ NEON multiply-adds/' | grep -v '^0'
	$(call run_each,qemu-aarch64,brief)

test-wasm32: $(addprefix $(CROSS)/wasm32/,rows-f64.wasm rows-f32.wasm)
	$(call run_each,$(NODE))

test-firmware: firmware footprint $(CORES:%=$(CROSS)/%/every-f32.elf)
	tests/targets/symbols.sh $(CORES:%=$(CROSS)/%)

$(CROSS)/host/rows-%: $(ROW_SOURCES) $(STATIC)
	@mkdir -p $(@D)
	$(CC) $(COMPILE_FOR)

$(CROSS)/host/stack: $(STACK_SOURCES) $(STATIC)
	@mkdir -p $(@D)
	$(CC) $(COMPILE_FOR) -static -lm

$(CROSS)/aarch64/rows-%: $(ROW_SOURCES) $(CROSS)/aarch64/libamprice.a
	aarch64-linux-gnu-gcc $(COMPILE_FOR) -static

$(CROSS)/aarch64/stack: $(STACK_SOURCES) $(CROSS)/aarch64/libamprice.a
	aarch64-linux-gnu-gcc $(COMPILE_FOR) -static -lm

$(CROSS)/wasm32/rows-%.o: $(ROW_SOURCES)
	@mkdir -p $(@D)
	clang --target=wasm32 -ffreestanding -c $(COMPILE_FOR)

# WebAssembly has no objcopy, so this archive is not sealed. The stack comes first, where an overflow traps.
$(CROSS)/wasm32/%.wasm: $(CROSS)/wasm32/%.o $(CROSS)/wasm32/wasm32-unknown-unknown/release/libamprice.a
	$(RUST_LLD) -flavor wasm --no-entry --export=main --import-undefined --stack-first -z stack-size=36864 $^ -o $@

# The example, with every single-precision function kept.
$(CROSS)/%/every-f32.elf: c-examples/firmware/main.c $(BOARD) $(CROSS)/%/libamprice.a
	@$(call link_firmware,2M,2M,64K) $(addprefix -u ,$(filter %_f32,$(EXPORTS)))
