# `make bench` times the library beside QuantLib (Debian's libquantlib0-dev), prints Markdown tables, and records
# the charts' points in SPEED_FOLDER. ONLY names one section of benches/speed.cpp.

SPEED_FOLDER ?= docs/figures

.PHONY: bench

bench: $(BUILD)/bench/speed
	$< tests/data $(SPEED_FOLDER) $(ONLY)

$(BUILD)/bench/%.o: benches/%.cpp $(wildcard benches/*.hpp include/*)
	@mkdir -p $(@D)
	$(COMPILE_CXX) -c $< -o $@

$(BUILD)/bench/speed: $(BUILD)/bench/speed.o $(BUILD)/bench/quantlib.o $(STATIC)
	$(COMPILE_CXX) $(filter %.o,$^) -lQuantLib $(LINK_STATIC)
