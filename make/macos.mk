# `make test-macos` links the libraries, the tests and the demo for macOS, from Linux. Nothing here can run them.

MACOS := $(CROSS)/macos
MACOS_TARGET := aarch64-apple-darwin
ZIG := $(AMPRICE_TOOLS)/zig/ziglang
MACOS_SDK = $(abspath $(MACOS)/sdk)
MACOS_TOOLCHAIN = '--toolchain=$(CURDIR)/packaging/toolchains/macos.cmake' '-DSDK=$(MACOS_SDK)'
MACOS_CC = clang --target=arm64-apple-macos11 -isysroot "$(MACOS_SDK)"
# This Makefile as macOS runs it, on the same cargo folder as the CMake build.
MACOS_MAKE = MAKEFLAGS= RUSTFLAGS= make --silent SYSTEM=Darwin RUST_TARGET=$(MACOS_TARGET) CARGO_TARGET_DIR=$(MACOS) \
    CARGO='$(call cargo_for,$(MACOS_TARGET))' ARCHIVER=llvm-ar CC='$(MACOS_CC)' LDFLAGS='-fuse-ld=lld -B"$(MACOS_SDK)"'

LIBRARIES_USED := llvm-objdump --macho --dylibs-used

.PHONY: test-macos

$(MACOS)/sdk/ld64.lld:
	@mkdir -p $(@D)/usr/lib
	ln -sfn "$(ZIG)/lib/libc/include/any-macos-any" $(@D)/usr/include
	for name in System c m; do ln -sf "$(ZIG)/lib/libc/darwin/libSystem.tbd" $(@D)/usr/lib/lib$$name.tbd; done
	echo 'echo 11.0' > $(@D)/sw_vers && chmod +x $(@D)/sw_vers
	ln -sf "$(LLD_FOLDER)/ld64.lld" $@

test-macos: $(MACOS)/sdk/ld64.lld
	$(call cross_configure,macos,$(MACOS_TARGET),$(MACOS_TOOLCHAIN) -DAMPRICE_CXX_TESTS=OFF '-DCMAKE_C_FLAGS=$(WARNINGS)')
	$(call cross_build,macos,all)
	packaging/tests/installed.sh $(MACOS) '$(LIBRARIES_USED)' $(MACOS_TOOLCHAIN)
	$(MACOS_MAKE) $(addprefix $(MACOS)/make/,static/c-examples/demo shared/c-examples/demo)
	NM=llvm-nm $(MACOS_MAKE) test-symbols install PREFIX=$(MACOS)/prefix-by-make
	diff -r -x bin -x '*.a' -x '*.dylib' $(MACOS)/prefix $(MACOS)/prefix-by-make
	$(LIBRARIES_USED) $(MACOS)/make/shared/c-examples/demo | grep '@rpath/libamprice\.$(ABI)\.dylib'
	"$(ZIG)/zig" c++ -target aarch64-macos -std=c++17 $(WARNINGS) -Iinclude -c ffi-tests/wrapper.cpp -o $(MACOS)/wrapper.o
