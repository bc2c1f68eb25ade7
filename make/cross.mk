# The library for other machines.

# Where rustup lacks a target, `core` is compiled from source by this toolchain: Debian's rustc-web, cargo-web and
# rust-web-src.
SOURCE_TOOLCHAIN ?= /usr/bin
# Where .ci/install unpacks 32-bit Wine and Zig.
AMPRICE_TOOLS ?= $(HOME)/.cache/amprice
CROSS := $(BUILD)/cross
# rust-lld under the names of the linkers that it can stand in for.
LLD_FOLDER = $(shell rustc --print target-libdir)/../bin/gcc-ld

# $(call cargo_for,TARGET) is a cargo that can build for TARGET.
has_target = $(wildcard $(shell rustc --print target-libdir --target $(1))/libcore-*)
SOURCE_CARGO := env RUSTC_BOOTSTRAP=1 RUSTC=$(SOURCE_TOOLCHAIN)/rustc $(SOURCE_TOOLCHAIN)/cargo -Zbuild-std=core
cargo_for = $(if $(call has_target,$(1)),$(CARGO),$(SOURCE_CARGO))

# $(eval $(call cross_library,NAME,TARGET,TOOL_PREFIX,RUSTFLAGS,CARGO_ARGUMENTS)) adds the rules for the sealed archive
# $(CROSS)/NAME/libamprice.a. Each NAME has its own cargo folder, since a change of flags rebuilds everything in one.
define cross_library
$(CROSS)/$(1)/$(2)/release/libamprice.a: FORCE
	RUSTFLAGS='$(4)' $$(call cargo_for,$(2)) $(RAW_ARCHIVE_ARGUMENTS) $(5) --target $(2) --target-dir $(CROSS)/$(1)

$(CROSS)/$(1)/libamprice.a: $(CROSS)/$(1)/$(2)/release/libamprice.a include/amprice.h make/library.mk
	$$(call seal,$(3))
endef

# $(call cross_configure,NAME,TARGET,ARGUMENTS) is a command that sets up the CMake build in $(CROSS)/NAME/cmake.
cross_configure = @mkdir -p $(CROSS)/$(1) && cmake -S . -B $(CROSS)/$(1)/cmake -DCMAKE_BUILD_TYPE=Release \
    '-DAMPRICE_CARGO=$(subst $() ,;,$(call cargo_for,$(2)))' '-DAMPRICE_CARGO_TARGET_DIR=$(abspath $(CROSS)/$(1))' \
    -DCMAKE_RULE_MESSAGES=OFF -DCMAKE_TARGET_MESSAGES=OFF --no-warn-unused-cli $(3) > $(CROSS)/$(1)/configure.log
# $(call cross_build,NAME,CMAKE_TARGETS) is a command. It inherits no flags, and waits for any other in its folder.
cross_build = MAKEFLAGS=--silent RUSTFLAGS= flock $(CROSS)/$(1) cmake --build $(CROSS)/$(1)/cmake --target $(2)
