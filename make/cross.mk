# The library for other machines.

# Where rustup lacks a target, `core` is compiled from source by this toolchain: Debian's rustc-web, cargo-web and
# rust-web-src.
SOURCE_TOOLCHAIN ?= /usr/bin
CROSS := $(BUILD)/cross

# $(call cross_cargo,TARGET,ARGUMENTS) is a command that runs cargo for TARGET. ARGUMENTS hold no `--`.
has_target = $(wildcard $(shell rustc --print target-libdir --target $(1))/libcore-*)
installed_cargo = $(CARGO) $(2) --target $(1)
source_cargo = RUSTC_BOOTSTRAP=1 RUSTC=$(SOURCE_TOOLCHAIN)/rustc $(SOURCE_TOOLCHAIN)/cargo $(2) --target $(1) -Zbuild-std=core
cross_cargo = $(call $(if $(call has_target,$(1)),installed_cargo,source_cargo),$(1),$(2))

# $(eval $(call cross_library,NAME,TARGET,TOOL_PREFIX,RUSTFLAGS,CARGO_ARGUMENTS)) adds the rules for the sealed archive
# $(CROSS)/NAME/libamprice.a. Each NAME has its own cargo folder, since a change of flags rebuilds everything in one.
define cross_library
$(CROSS)/$(1)/$(2)/release/libamprice.a: FORCE
	RUSTFLAGS='$(4)' $$(call cross_cargo,$(2),$(RAW_ARCHIVE_ARGUMENTS) $(5) --target-dir $(CROSS)/$(1))

$(CROSS)/$(1)/libamprice.a: $(CROSS)/$(1)/$(2)/release/libamprice.a include/amprice.h make/library.mk
	$$(call seal,$(3))
endef
