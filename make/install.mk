# `make install PREFIX=dir`. The pkg-config and CMake files hold no absolute path, so the tree may be moved.

PREFIX ?= /usr/local
INSTALLED := $(DESTDIR)$(PREFIX)
POINTER_SIZE = $(shell echo __SIZEOF_POINTER__ | $(CC) $(CFLAGS) -E -P -x c -)
FILL_IN = sed -e 's/@VERSION@/$(VERSION)/g; s/@ABI@/$(ABI)/g; s/@POINTER_SIZE@/$(strip $(POINTER_SIZE))/g' \
    -e 's/@LIBDIR@/lib/g; s/@LIBDIR_TO_PREFIX@/../g; s/@IMPORT_LIBRARY@//g; s/@STATIC_LIBRARY@/$(notdir $(STATIC))/g'

.PHONY: install

# Under sudo, cargo is missing or is not the one that built the libraries, so they are installed as they stand.
ifneq ($(filter install,$(MAKECMDGOALS)),)
IS_PREBUILT := $(shell test -f $(SHARED) && ! { test -O $(SHARED) && $(CARGO) --version; } >/dev/null 2>&1 && echo yes)
endif

install: $(if $(IS_PREBUILT),,all)
	$(if $(IS_PREBUILT),@echo 'Installing what make last built.')
	install -d "$(INSTALLED)/include" "$(INSTALLED)/lib/pkgconfig" "$(INSTALLED)/lib/cmake/amprice"
	install -m 644 include/* "$(INSTALLED)/include"
	install -m 644 $(STATIC) "$(INSTALLED)/lib"
	install -m 755 $(BUILD)/lib/$(SHARED_FILE) "$(INSTALLED)/lib"
	cp -PRf $(BUILD)/lib/$(SONAME) $(SHARED) "$(INSTALLED)/lib"
	$(FILL_IN) packaging/amprice.pc.in > "$(INSTALLED)/lib/pkgconfig/amprice.pc"
	$(FILL_IN) packaging/amprice-config.cmake.in > "$(INSTALLED)/lib/cmake/amprice/amprice-config.cmake"
	$(FILL_IN) packaging/amprice-config-version.cmake.in > "$(INSTALLED)/lib/cmake/amprice/amprice-config-version.cmake"
