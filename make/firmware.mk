# Cortex-M: the sealed archives, the example, and the table of what a price costs. All run under QEMU.

CORES := m0 m4f m7
FIRMWARE_FLAGS := -Copt-level=s
M7_FLAGS := $(FIRMWARE_FLAGS) -Ctarget-cpu=cortex-m7
$(eval $(call cross_library,m0,thumbv6m-none-eabi,arm-none-eabi-,$(FIRMWARE_FLAGS)))
$(eval $(call cross_library,m4f,thumbv7em-none-eabihf,arm-none-eabi-,$(FIRMWARE_FLAGS)))
$(eval $(call cross_library,m7,thumbv7em-none-eabihf,arm-none-eabi-,$(M7_FLAGS)))

# In the M0's cargo folder, to share its `core`. Cargo keeps both builds, and puts the last one asked for in this place.
M0_RAW := $(CROSS)/m0/thumbv6m-none-eabi/release/libamprice.a
$(CROSS)/m0+micromath/raw.a: FORCE | $(CROSS)/m0/libamprice.a
	RUSTFLAGS='$(FIRMWARE_FLAGS)' $(call cargo_for,thumbv6m-none-eabi) $(RAW_ARCHIVE_ARGUMENTS) --features micromath \
	    --target thumbv6m-none-eabi --target-dir $(CROSS)/m0
	@mkdir -p $(@D) && cp -p $(M0_RAW) $@

$(CROSS)/m0+micromath/libamprice.a: $(CROSS)/m0+micromath/raw.a include/amprice.h make/library.mk
	$(call seal,arm-none-eabi-)

# The paper engine from Rust, in the M7's cargo folder.
PAPER_RAW := $(CROSS)/m7/thumbv7em-none-eabihf/release/libamprice_paper_footprint.a
$(PAPER_RAW): FORCE
	RUSTFLAGS='$(M7_FLAGS)' $(call cargo_for,thumbv7em-none-eabihf) rustc --lib --release --crate-type staticlib --locked \
	    --manifest-path tests/targets/paper/Cargo.toml --target thumbv7em-none-eabihf --target-dir $(CROSS)/m7

$(CROSS)/m7+Rust/libamprice.a: EXPORTS := am_compile_time_put am_run_time_put
$(CROSS)/m7+Rust/libamprice.a: $(PAPER_RAW) make/library.mk
	$(call seal,arm-none-eabi-)

cpu.m0 := -mcpu=cortex-m0 -DMEGAHERTZ=16
cpu.m4f := -mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16 -DMEGAHERTZ=25
cpu.m7 := -mcpu=cortex-m7 -mfloat-abi=hard -mfpu=fpv5-d16 -DMEGAHERTZ=25
machine.m0 := microbit
machine.m4f := mps2-an386
machine.m7 := mps2-an500

# An image is $(CROSS)/LIBRARY/NAME.elf, and these take the stem LIBRARY or LIBRARY/NAME apart.
library = $(firstword $(subst /, ,$*))
core = $(firstword $(subst +, ,$(library)))
upper = $(shell echo $(1) | tr a-z A-Z)

BOARD := $(addprefix c-examples/firmware/,board.c firmware.ld print.h) make/firmware.mk
# $(call link_firmware,FLASH,RAM,STACK)
link_firmware = arm-none-eabi-gcc -std=c99 $(WARNINGS) -Wdouble-promotion -O2 -ffreestanding $(cpu.$(core)) -Iinclude \
    -nostartfiles -Wl,--gc-sections,-z,noexecstack,--defsym=flash_size=$(1),--defsym=ram_size=$(2),--defsym=stack_size=$(3) \
    -T $(filter %.ld,$^) $(filter %.c %.a,$^) -o $@
QEMU_SYSTEM = qemu-system-arm -M $(machine.$(core)) -nographic -monitor none -serial none -nic none -semihosting -icount shift=0

.PHONY: firmware firmware-libraries footprint footprint-docs
.SECONDEXPANSION:

firmware-libraries: $(CORES:%=$(CROSS)/%/libamprice.a)

firmware: $(CORES:%=$(CROSS)/%/example.out)
	@tail -n +1 $^

# It fits the smallest machine, the micro:bit.
$(CORES:%=$(CROSS)/%/example.elf): $(CROSS)/%/example.elf: c-examples/firmware/main.c $(BOARD) $(CROSS)/%/libamprice.a
	@$(call link_firmware,256K,16K,8K)

$(CORES:%=$(CROSS)/%/example.out): $(CROSS)/%/example.out: $(CROSS)/%/example.elf FORCE
	@tests/targets/run.sh $@ $(QEMU_SYSTEM) -kernel $<

# Each is LIBRARY/PRECISION-LINE, where a line is a model or a variant of GBM. Two factors' workspace outgrows an M0.
DIFFUSIONS := $(foreach precision,f32 f64,$(addprefix $(precision)-,gbm dividends cev nmr))
LINES := $(DIFFUSIONS) f64-merton f64-kou
FOOTPRINTS := $(LINES:%=m0/%) $(foreach core,m4f m7,$(addprefix $(core)/,$(LINES) f64-dmr f64-heston)) m7/f64-paper \
    m7+Rust/f64-run_time m7+Rust/f64-compile_time m0+micromath/f32-gbm
line = $(lastword $(subst -, ,$*))
variant = $(filter dividends paper run_time compile_time,$(line))
model = $(if $(variant),gbm,$(line))
table = $(if $(filter dividends,$(line)),gbm_dividends,$(model))
# The lines that are quick to emulate, and so run every ordinary row.
QUICK := $(filter %-gbm %-dividends %-paper %_time m4f/f32-% m7/f32-% m7/f64-cev m7/f64-nmr,$(FOOTPRINTS))

budgets.m4f/f32-gbm := -DMOST_INSTRUCTIONS=18000 -DMOST_STACK=2048 -DMOST_FLASH=18432

# $(call cell,LINE,COLUMN) is a figure that was measured for that line. Mean instructions are column 4, and stack 6.
cell = $(shell awk -F'|' '/^[|]/ { gsub(/[ ,]/, ""); print $$($(2) + 1) }' $(CROSS)/$(1).out)
$(CROSS)/m0+micromath/f32-gbm.elf: $(CROSS)/m0/f32-gbm.out
budgets.m0+micromath/f32-gbm = '-DMOST_INSTRUCTIONS=($(call cell,m0/f32-gbm,4) * 9 / 10)'
$(CROSS)/m7+Rust/f64-compile_time.elf: $(CROSS)/m7+Rust/f64-run_time.out
budgets.m7+Rust/f64-compile_time = '-DMOST_INSTRUCTIONS=($(call cell,m7+Rust/f64-run_time,4) - 1)' \
    '-DMOST_STACK=($(call cell,m7+Rust/f64-run_time,6) - 1)'

.PRECIOUS: $(CROSS)/rows/%.rows
$(CROSS)/rows/%.rows: tests/data/%.csv tests/targets/initialisers.sh
	@mkdir -p $(@D)
	@tests/targets/initialisers.sh $< > $@

# The MPS2 boards have this much memory, and the micro:bit is given it.
$(FOOTPRINTS:%=$(CROSS)/%.elf): $(CROSS)/%.elf: $(addprefix tests/targets/,footprint.c meter.h row.h) $(BOARD) \
    $(CROSS)/$$(library)/libamprice.a $(CROSS)/rows/$$(table).rows
	@$(call link_firmware,2M,4M,64K) -I$(CROSS)/rows $(budgets.$*) $(if $(findstring /f32,$*),-DSINGLE) \
	    -DCORE='"$(subst +, with ,$(subst $(core),$(call upper,$(core)),$(library)))"' -DMODEL=$(call upper,$(model)) \
	    $(if $(variant),-DWITH_$(call upper,$(variant))) -DROWS='"$(table).rows"' \
	    -DMOST_ROWS=$(if $(filter $*,$(QUICK)),1000,3) -DWORKSPACE_SIZE='(3 << 20)'

$(FOOTPRINTS:%=$(CROSS)/%.out): $(CROSS)/%.out: $(CROSS)/%.elf FORCE
	@tests/targets/run.sh $@ $(QEMU_SYSTEM) -kernel $< \
	    $(if $(filter m0,$(core)),-global nrf51-soc.flash-size=0x200000 -global nrf51-soc.sram-size=0x400000)

$(CROSS)/footprint.md: $(FOOTPRINTS:%=$(CROSS)/%.out)
	@echo '| core | precision | model | mean instructions | most seen | stack | most seen | workspace | flash |' > $@
	@echo '| --- | --- | --- | ---: | ---: | ---: | ---: | ---: | ---: |' >> $@
	@grep -h '^|' $^ >> $@

footprint: $(CROSS)/footprint.md
	@cat $<

footprint-docs: $(CROSS)/footprint.md
	sed -i -e '/^| core | precision/,/^$$/{/^|/d;e cat $<' -e '}' docs/firmware.md
