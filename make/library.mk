# The header, and the sealed static and shared libraries.

# Raised only when a compiled caller would break.
ABI := 0
STATIC := $(BUILD)/lib/libamprice.a
SHARED := $(BUILD)/lib/libamprice.so
EXPORTS := $(shell sed -n 's/^[a-z].*[ *]\(am_[a-z0-9_]*\)\x28.*/\1/p' include/amprice.h)

# Cargo's arguments for the raw archive; add --target for another machine.
RAW_ARCHIVE_ARGUMENTS := rustc --lib --release --features c-library --crate-type staticlib

# $(call seal,TOOL_PREFIX) is a recipe that makes the archive $@, and the one object in it, from the raw archive $<.
# The raw one also defines sqrt, memcpy and the like, which would shadow the host's or collide with another Rust
# library's. --unique keeps a section for each function, so that a link with --gc-sections drops what is not called.
define seal
@mkdir -p $(@D)
@$(1)ld -r --gc-sections --unique $(addprefix -u ,$(EXPORTS)) $< -o $(@:.a=.o)
$(1)objcopy --wildcard --keep-global-symbol='am_*' --strip-debug -R .llvmbc -R .llvmcmd $(@:.a=.o)
rm -f $@ && $(1)ar rcsD $@ $(@:.a=.o)
endef

# $(call generate_header,PATH)
generate_header = AMPRICE_HEADER=$(1) $(CARGO) check --quiet --lib --features header

.PHONY: all header

all: $(STATIC) $(SHARED)

header:
	$(call generate_header,include/amprice.h)

# Cargo knows when this is stale, and leaves it alone if it is not.
$(CARGO_TARGET_DIR)/release/libamprice.a: FORCE
	$(CARGO) $(RAW_ARCHIVE_ARGUMENTS)

$(STATIC): $(CARGO_TARGET_DIR)/release/libamprice.a include/amprice.h make/library.mk
	$(call seal,)

$(SHARED): $(STATIC)
	$(CC) -shared $(LDFLAGS) -Wl,-soname,$(@F).$(ABI),-z,defs,--gc-sections $(<:.a=.o) -o $@.$(VERSION)
	ln -sf $(@F).$(VERSION) $@.$(ABI)
	ln -sf $(@F).$(ABI) $@
