# `make bench` times the library beside QuantLib (Debian's libquantlib0-dev), and records the first table.

SPEED_TABLE ?= docs/figures/speed.csv

.PHONY: bench

bench: $(BUILD)/bench/speed
	$< tests/data $(SPEED_TABLE)

$(BUILD)/bench/%.o: benches/%.cpp $(wildcard benches/*.hpp include/*)
	@mkdir -p $(@D)
	$(COMPILE_CXX) -c $< -o $@

$(BUILD)/bench/speed: $(BUILD)/bench/speed.o $(BUILD)/bench/quantlib.o $(STATIC)
	$(COMPILE_CXX) $(filter %.o,$^) -lQuantLib $(LINK_STATIC)
