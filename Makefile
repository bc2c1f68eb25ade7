# `make` builds the C libraries. Each file in make/ adds the targets of one job.

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
export CARGO_TARGET_DIR
# Everything that make builds goes here.
BUILD := $(abspath $(CARGO_TARGET_DIR))/make

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
WARNINGS := -Wall -Wextra -Wpedantic -Werror
CFLAGS ?= -O2 -g
CXXFLAGS ?= -O2 -g

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.PHONY: clean FORCE

# The others use what library.mk defines.
include make/library.mk $(filter-out make/library.mk,$(sort $(wildcard make/*.mk)))

clean:
	$(CARGO) clean
