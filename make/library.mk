# The sealed static and shared libraries for ELF systems and macOS, and the header.
# CMake runs this file by itself, from its own folder, so it needs no other but manifest.sh.

# The checkout.
SOURCE := .
CARGO ?= cargo
CARGO_TARGET_DIR ?= target
export CARGO_TARGET_DIR
# Everything that make builds goes here.
BUILD := $(CARGO_TARGET_DIR)/make

# To build for another machine, set these and CC.
SYSTEM := $(shell uname -s)
RUST_TARGET :=
LINKER := ld
OBJCOPIER := objcopy
ARCHIVER := ar

# With -m32 the compiler builds for 32-bit x86, and so must cargo and the linker.
IS_I386 := $(shell $(CC) $(CFLAGS) -dM -E -x c /dev/null 2>/dev/null | grep -c __i386__)
ifeq ($(IS_I386) $(SYSTEM),1 Linux)
override RUST_TARGET := $(or $(RUST_TARGET),$(shell $(CARGO) -vV 2>/dev/null | sed -n 's/^host: x86_64/i686/p'))
WIDTH_FOR_LINKER := -m elf_i386
WIDTH_FOR_COMPILER := -m32
endif

MANIFEST := --manifest-path "$(shell sh "$(SOURCE)/make/manifest.sh" "$(SOURCE)" "$(BUILD)/standalone" $(CARGO))"
VERSION := $(firstword $(shell sed -n 's/^version = "\(.*\)"/\1/p' "$(SOURCE)/Cargo.toml"))
# Raised only when a compiled caller would break.
ABI := 0
# Declarations start in the first column, and comments and fields do not.
EXPORT_PATTERN := s/^([A-Za-z].*[ *])?(am_[a-z0-9_]+)[(].*/\2/p
EXPORTS := $(shell sed -nE '$(EXPORT_PATTERN)' "$(SOURCE)/include/amprice.h")

# Cargo's arguments for the raw archive; add --target for another machine.
RAW_ARCHIVE_ARGUMENTS := rustc $(MANIFEST) --lib --release --features c-library --crate-type staticlib

# $(call seal,TOOL_PREFIX,LINKER_FLAGS) is a recipe that makes the ELF archive $@, and the one object in it, from the raw
# archive $<. That one also defines sqrt, memcpy and the like, which would shadow the host's or collide with another Rust
# library's. --unique keeps a section for each function, so that a link with --gc-sections drops what is not called.
define seal
@mkdir -p $(@D)
@$(1)$(LINKER) $(2) -r --gc-sections --unique $(addprefix -u ,$(EXPORTS)) "$<" -o $(@:.a=.o)
$(1)$(OBJCOPIER) --wildcard --keep-global-symbol='am_*' --strip-debug -R .llvmbc -R .llvmcmd $(@:.a=.o)
rm -f $@ && $(1)$(ARCHIVER) rcsD $@ $(@:.a=.o)
endef

# macOS has no objcopy. The crate's own member of the raw archive is the whole library, and defines only am_*.
define seal_mach_o
@mkdir -p $(@D)
$(ARCHIVER) p "$<" "$$($(ARCHIVER) t "$<" | grep '^amprice-')" > $(@:.a=.o)
rm -f $@ && $(ARCHIVER) rcs $@ $(@:.a=.o)
endef

ifeq ($(SYSTEM),Darwin)
shared_name = libamprice$(1).dylib
SEAL = $(seal_mach_o)
SHARED_FLAGS = -dynamiclib -Wl,-install_name,@rpath/$(SONAME),-current_version,$(VERSION),-dead_strip
else
shared_name = libamprice.so$(1)
SEAL = $(call seal,,$(WIDTH_FOR_LINKER))
SHARED_FLAGS = $(WIDTH_FOR_COMPILER) -shared -Wl,-soname,$(SONAME),-z,defs,--gc-sections
endif

SONAME := $(call shared_name,.$(ABI))
SHARED_FILE := $(call shared_name,.$(VERSION))
STATIC := $(BUILD)/lib/libamprice.a
SHARED := $(BUILD)/lib/$(call shared_name,)

# $(call escape,PATH) may stand in a rule though PATH holds spaces.
escape = $(subst $() ,\ ,$(1))
RAW_ARCHIVE := $(call escape,$(CARGO_TARGET_DIR)/$(RUST_TARGET:%=%/)release/libamprice.a)

# $(call generate_header,PATH)
generate_header = AMPRICE_HEADER="$(abspath $(1))" $(CARGO) check $(MANIFEST) --quiet --lib --features header

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.PHONY: all header FORCE

all: $(STATIC) $(SHARED)

header:
	$(call generate_header,include/amprice.h)

# Cargo knows when this is stale, and leaves it alone if it is not.
$(RAW_ARCHIVE): FORCE
	$(CARGO) $(RAW_ARCHIVE_ARGUMENTS) $(RUST_TARGET:%=--target %)

$(STATIC): $(RAW_ARCHIVE) $(call escape,$(SOURCE)/include/amprice.h) $(call escape,$(SOURCE)/make/library.mk)
	$(SEAL)

$(SHARED): $(STATIC)
	$(CC) $(LDFLAGS) $(SHARED_FLAGS) $(<:.a=.o) -o $(@D)/$(SHARED_FILE)
	ln -sf $(SHARED_FILE) $(@D)/$(SONAME)
	ln -sf $(SONAME) $@
