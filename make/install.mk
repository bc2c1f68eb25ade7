# `make install PREFIX=dir`. The pkg-config and CMake files hold no absolute path, so the tree may be moved.

PREFIX ?= /usr/local
INSTALLED := $(DESTDIR)$(PREFIX)
FILL_IN := sed -e 's/@VERSION@/$(VERSION)/g' -e 's/@ABI@/$(ABI)/g'

.PHONY: install

install: all
	install -d "$(INSTALLED)/include" "$(INSTALLED)/lib/pkgconfig" "$(INSTALLED)/lib/cmake/amprice"
	install -m 644 include/* "$(INSTALLED)/include"
	install -m 644 $(STATIC) "$(INSTALLED)/lib"
	install -m 755 $(SHARED).$(VERSION) "$(INSTALLED)/lib"
	cp -Pf $(SHARED).$(ABI) $(SHARED) "$(INSTALLED)/lib"
	$(FILL_IN) packaging/amprice.pc.in > "$(INSTALLED)/lib/pkgconfig/amprice.pc"
	$(FILL_IN) packaging/amprice-config.cmake.in > "$(INSTALLED)/lib/cmake/amprice/amprice-config.cmake"
	$(FILL_IN) packaging/amprice-config-version.cmake.in > "$(INSTALLED)/lib/cmake/amprice/amprice-config-version.cmake"
