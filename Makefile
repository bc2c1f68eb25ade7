# `make` builds the C libraries. Each file in make/ adds the targets of one job.
# Paths are relative, so the checkout's own may hold spaces. macOS has GNU make 3.81 and BSD tools.

WARNINGS := -Wall -Wextra -Wpedantic -Werror
CFLAGS ?= -O2 -g
CXXFLAGS ?= -O2 -g

# The others use what these two define.
FIRST := make/library.mk make/cross.mk
include $(FIRST) $(filter-out $(FIRST),$(sort $(wildcard make/*.mk)))

.PHONY: clean

clean:
	$(CARGO) clean $(MANIFEST)
