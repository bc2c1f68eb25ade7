# C and C++ programs. $(BUILD)/static/PATH is PATH.c or PATH.cpp linked with the archive, and
# $(BUILD)/shared/PATH with the shared library.

COMPILE_C = $(CC) -std=c99 $(WARNINGS) $(CFLAGS) -Iinclude
COMPILE_CXX = $(CXX) -std=c++17 -pthread $(WARNINGS) $(CXXFLAGS) -Iinclude
LINK_STATIC = $(STATIC) $(LDFLAGS) -lm -o $@
LINK_SHARED = -L$(BUILD)/lib "-Wl,-rpath,$(abspath $(BUILD)/lib)" -lamprice $(LDFLAGS) -lm -o $@
HEADERS := $(wildcard include/* ffi-tests/*.h)

# A C program's two links share its object.
.PRECIOUS: $(BUILD)/objects/%.o
$(BUILD)/objects/%.o: %.c $(HEADERS)
	@mkdir -p $(@D)
	@$(COMPILE_C) -c $< -o $@

$(BUILD)/static/%: $(BUILD)/objects/%.o $(STATIC)
	@mkdir -p $(@D)
	@$(CC) $(CFLAGS) $< $(LINK_STATIC)

$(BUILD)/static/%: %.cpp $(HEADERS) $(STATIC)
	@mkdir -p $(@D)
	@$(COMPILE_CXX) $< $(LINK_STATIC)

$(BUILD)/shared/%: $(BUILD)/objects/%.o $(SHARED)
	@mkdir -p $(@D)
	@$(CC) $(CFLAGS) $< $(LINK_SHARED)

$(BUILD)/shared/%: %.cpp $(HEADERS) $(SHARED)
	@mkdir -p $(@D)
	@$(COMPILE_CXX) -fno-exceptions $< $(LINK_SHARED)

.PHONY: demo

demo: $(BUILD)/static/c-examples/demo
	@$<
