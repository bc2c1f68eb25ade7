# Windows, from Linux, through the CMake build. `make excel` needs MinGW; the tests also need Wine.

WINDOWS := $(BUILD)/windows
# Rust's name for the processor of each width, which is also MinGW's.
PROCESSOR_64 := x86_64
PROCESSOR_32 := i686
mingw = $(PROCESSOR_$(1))-w64-mingw32-
MINGW_FLAGS := $(WARNINGS) -O1

WINE_64 := wine
WINE_32 := $(if $(wildcard /usr/lib/wine/wine),wine,$(AMPRICE_TOOLS)/wine32/usr/lib/wine/wine)
# $(call under_wine,WIDTH) starts a command that uses excel/tests/wine.sh. The unpacked Wine takes zlib from MinGW.
under_wine = WINE='$(WINE_$(1))' WINEARCH=win$(1) WINEPREFIX='$(abspath $(WINDOWS)/wine$(1))' \
    $(if $(filter 32,$(1)),WINEPATH=/usr/i686-w64-mingw32/lib)
EMULATOR := '-DCMAKE_CROSSCOMPILING_EMULATOR=$(CURDIR)/excel/tests/wine.sh'
# $(call ctest,NAME,WIDTH,ARGUMENTS)
ctest = $(call under_wine,$(2)) ctest --test-dir $(CROSS)/$(1)/cmake --output-on-failure --no-tests=error $(3)
# $(call check_exports,WIDTH,LIBRARY,DEF_FILE)
check_exports = excel/tests/exports.sh $(call mingw,$(1)) $(if $(filter 64,$(1)),pei-x86-64,pei-i386) $(2) $(3)

MSVC_SDK := $(CROSS)/msvc/sdk
WINE_LIBRARIES := /usr/lib/x86_64-linux-gnu/wine/x86_64-windows

.PHONY: excel test-excel test-excel-64 test-excel-32 test-mingw test-msvc configure-mingw64 configure-mingw32

excel: $(WINDOWS)/64/amprice.xll $(WINDOWS)/32/amprice.xll $(WINDOWS)/dll/amprice.dll

test-excel: test-excel-64 test-excel-32 test-mingw

configure-mingw64 configure-mingw32: configure-mingw%:
	$(call cross_configure,mingw$*,$(PROCESSOR_$*)-pc-windows-gnu,$(EMULATOR) -DCMAKE_SYSTEM_NAME=Windows \
	    -DCMAKE_SYSTEM_PROCESSOR=$(PROCESSOR_$*) -DAMPRICE_TESTS=$(if $(shell command -v $(call mingw,$*)g++),ON,OFF) \
	    -DCMAKE_C_COMPILER=$(call mingw,$*)gcc '-DCMAKE_C_FLAGS_RELEASE=$(MINGW_FLAGS)' \
	    -DCMAKE_CXX_COMPILER=$(call mingw,$*)g++ '-DCMAKE_CXX_FLAGS_RELEASE=$(MINGW_FLAGS)')

$(WINDOWS)/64/amprice.xll $(WINDOWS)/32/amprice.xll: $(WINDOWS)/%/amprice.xll: configure-mingw%
	$(call cross_build,mingw$*,amprice_excel)
	@mkdir -p $(@D)
	cp $(CROSS)/mingw$*/cmake/excel/amprice.xll $@

$(WINDOWS)/dll/amprice.dll: configure-mingw64 | $(WINDOWS)/64/amprice.xll
	$(call cross_build,mingw64,amprice_shared)
	@mkdir -p $(@D)
	cp $(addprefix $(CROSS)/mingw64/cmake/,amprice.dll libamprice.dll.a amprice.def) $(@D)

$(WINDOWS)/64/host.exe $(WINDOWS)/32/host.exe: $(WINDOWS)/%/host.exe: configure-mingw% | $(WINDOWS)/%/amprice.xll
	$(call cross_build,mingw$*,amprice_excel_host)
	cp $(CROSS)/mingw$*/cmake/excel/amprice_excel_host.exe $@

test-excel-64 test-excel-32: test-excel-%: $(WINDOWS)/%/amprice.xll $(WINDOWS)/%/host.exe
	$(call check_exports,$*,$<,excel/amprice.def)
	$(call under_wine,$*) excel/tests/wine.sh $(WINDOWS)/$*/host.exe $<

test-mingw: $(WINDOWS)/dll/amprice.dll | $(WINDOWS)/64/host.exe
	$(call check_exports,64,$<,$(WINDOWS)/dll/amprice.def)
	$(call cross_build,mingw64,all)
	$(call ctest,mingw64,64,-E excel)
	$(call under_wine,64) packaging/tests/installed.sh $(CROSS)/mingw64 excel/tests/wine.sh \
	    -DCMAKE_SYSTEM_NAME=Windows -DCMAKE_C_COMPILER=$(call mingw,64)gcc
	cmake -S packaging/tests/c -B $(CROSS)/mingw64/parent -DWAY=add_subdirectory '-DSOURCE=$(CURDIR)' \
	    -DCMAKE_SYSTEM_NAME=Windows -DCMAKE_SYSTEM_PROCESSOR=x86_64 -DCMAKE_C_COMPILER=$(call mingw,64)gcc \
	    -DCMAKE_CXX_COMPILER=$(call mingw,64)g++ > /dev/null
	grep -q 'amprice::amprice;amprice::static' $(CROSS)/mingw64/parent/consumer.cmake

MSVC_TOOLCHAIN = '--toolchain=$(CURDIR)/packaging/toolchains/msvc.cmake' '-DSDK=$(abspath $(MSVC_SDK))'

$(MSVC_SDK)/clang-cl:
	@mkdir -p $(@D)
	for name in kernel32 ntdll ucrtbase user32 winecrt0; do ln -sf $(WINE_LIBRARIES)/lib$$name.a $(@D)/$$name.lib; done
	ln -sf "$(LLD_FOLDER)/lld-link" $(@D)
	ln -sf "$$(command -v clang)" $@

$(CROSS)/msvc/cmake/excel/amprice.xll: $(MSVC_SDK)/clang-cl FORCE
	$(call cross_configure,msvc,x86_64-pc-windows-msvc,$(EMULATOR) $(MSVC_TOOLCHAIN) -DAMPRICE_CXX_TESTS=OFF)
	$(call cross_build,msvc,all)

# MinGW's host serves this add-in too.
test-msvc: $(CROSS)/msvc/cmake/excel/amprice.xll $(WINDOWS)/64/host.exe
	$(call ctest,msvc,64)
	$(call under_wine,64) packaging/tests/installed.sh $(CROSS)/msvc excel/tests/wine.sh $(MSVC_TOOLCHAIN)
	$(call under_wine,64) excel/tests/wine.sh $(WINDOWS)/64/host.exe $<
