# `make excel` builds the Excel add-ins and amprice.dll with MinGW; `make test-excel` also needs Wine.

WINDOWS := $(BUILD)/windows
# Rust's name for the processor of each width, which is also MinGW's.
PROCESSOR_64 := x86_64
PROCESSOR_32 := i686
mingw = $(PROCESSOR_$(1))-w64-mingw32-
windows_target = $(PROCESSOR_$(1))-pc-windows-gnu
cargo_output = $(CROSS)/windows/$(call windows_target,$(1))/release

# $(call link_dll,WIDTH) is a command that links $@ from the DEF file and the archive in $^.
link_dll = $(call mingw,$(1))gcc -shared -static -s -Wl,--gc-sections,--no-insert-timestamp $^ -o $@

.PHONY: excel test-excel

excel: $(WINDOWS)/64/amprice.xll $(WINDOWS)/32/amprice.xll $(WINDOWS)/dll/amprice.dll

# The add-in exports its archive's xl and am_sheet_ functions. The 32-bit ones lose their stdcall decoration.
define add_in
$(call cargo_output,$(1))/libamprice_excel.a: FORCE
	RUSTFLAGS='' $$(call cross_cargo,$(call windows_target,$(1)),rustc --manifest-path excel/Cargo.toml --locked \
	    --release --crate-type staticlib --target-dir $(CROSS)/windows)

$(call cargo_output,$(1))/add-in.def: $(call cargo_output,$(1))/libamprice_excel.a
	$(call mingw,$(1))objdump -t $$< | sed -nE 's/.*scl +2\).* _?((xlA|am_sheet_)[[:alnum:]_@]+)$$$$/\1/p' > $$@
	test -s $$@ && sed -i '1i EXPORTS' $$@

$(WINDOWS)/$(1)/amprice.xll: $(addprefix $(call cargo_output,$(1))/,add-in.def libamprice_excel.a)
	@mkdir -p $$(@D)
	$$(call link_dll,$(1)) -Wl,--kill-at
endef
$(foreach width,64 32,$(eval $(call add_in,$(width))))

$(eval $(call cross_library,windows,$(call windows_target,64),$(call mingw,64)))

$(WINDOWS)/dll/amprice.def: include/amprice.h
	@mkdir -p $(@D)
	@printf '%s\n' 'LIBRARY amprice.dll' EXPORTS $(EXPORTS) > $@

$(WINDOWS)/dll/amprice.dll: $(WINDOWS)/dll/amprice.def $(call cargo_output,64)/libamprice.a
	$(call link_dll,64) -Wl,--out-implib,$(@D)/libamprice.dll.a

# The C and C++ tests against the DLL. MinGW's win32 flavour has no std::thread.
DLL_TESTS := $(patsubst ffi-tests/%,$(WINDOWS)/tests/%.exe,$(basename $(wildcard ffi-tests/*.c)) ffi-tests/wrapper)
HOST_OBJECTS := $(patsubst excel/tests/%.cpp,$(WINDOWS)/tests/host/%.o,$(wildcard excel/tests/*.cpp))
MINGW_FLAGS := $(WARNINGS) -O1 -Iinclude -static
LINK_DLL_TEST = $(MINGW_FLAGS) $< $(WINDOWS)/dll/libamprice.dll.a -o $@

$(WINDOWS)/tests/%.exe: ffi-tests/%.c $(HEADERS) $(WINDOWS)/dll/amprice.dll
	@mkdir -p $(@D)
	$(call mingw,64)gcc -std=c99 $(LINK_DLL_TEST)

$(WINDOWS)/tests/%.exe: ffi-tests/%.cpp $(HEADERS) $(WINDOWS)/dll/amprice.dll
	@mkdir -p $(@D)
	$(call mingw,64)g++ -std=c++17 $(LINK_DLL_TEST)

$(WINDOWS)/tests/host/%.o: excel/tests/%.cpp excel/tests/host.hpp include/amprice.h
	@mkdir -p $(@D)
	$(call mingw,64)g++ -std=c++17 $(MINGW_FLAGS) -c $< -o $@

$(WINDOWS)/tests/host.exe: $(HOST_OBJECTS)
	$(call mingw,64)g++ -static $^ -o $@

test-excel: export WINEPREFIX := $(WINDOWS)/wine
test-excel: export WINEPATH := $(WINDOWS)/dll
test-excel: excel $(WINDOWS)/tests/host.exe $(DLL_TESTS)
	@printf '%s\n' $(EXPORTS) | LC_ALL=C sort > $(WINDOWS)/tests/exports.txt
	excel/tests/exports.sh $(call mingw,64) pei-x86-64 $(WINDOWS)/dll/amprice.dll $(WINDOWS)/tests/exports.txt
	excel/tests/exports.sh $(call mingw,64) pei-x86-64 $(WINDOWS)/64/amprice.xll excel/tests/exports.txt
	excel/tests/exports.sh $(call mingw,32) pei-i386 $(WINDOWS)/32/amprice.xll excel/tests/exports.txt
	@excel/tests/wine.sh $(WINDOWS)/tests/host.exe $(WINDOWS)/64/amprice.xll
	@for program in $(DLL_TESTS); do excel/tests/wine.sh $$program || exit 1; done
	wineserver --wait
