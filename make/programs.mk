# C and C++ programs. $(BUILD)/static/PATH is PATH.c or PATH.cpp linked with the archive, and
# $(BUILD)/shared/PATH with the shared library.

COMPILE_C = $(CC) -std=c99 $(WARNINGS) $(CFLAGS) -Iinclude
COMPILE_CXX = $(CXX) -std=c++17 -pthread $(WARNINGS) $(CXXFLAGS) -Iinclude
LINK_STATIC = $(STATIC) $(LDFLAGS) -lm -o $@
LINK_SHARED = -L$(BUILD)/lib "-Wl,-rpath,$(abspath $(BUILD)/lib)" -lamprice $(LDFLAGS) -lm -o $@
HEADERS := $(wildcard include/* ffi-tests/*.h)

$(BUILD)/static/%: %.c $(HEADERS) $(STATIC)
	@mkdir -p $(@D)
	$(COMPILE_C) $< $(LINK_STATIC)

$(BUILD)/static/%: %.cpp $(HEADERS) $(STATIC)
	@mkdir -p $(@D)
	$(COMPILE_CXX) $< $(LINK_STATIC)

$(BUILD)/shared/%: %.c $(HEADERS) $(SHARED)
	@mkdir -p $(@D)
	$(COMPILE_C) $< $(LINK_SHARED)

$(BUILD)/shared/%: %.cpp $(HEADERS) $(SHARED)
	@mkdir -p $(@D)
	$(COMPILE_CXX) -fno-exceptions $< $(LINK_SHARED)

.PHONY: demo

demo: $(BUILD)/static/c-examples/demo
	@$<
