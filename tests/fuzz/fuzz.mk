# `make fuzz` runs libFuzzer on each parser for FUZZ_SECONDS. Findings are left in build/fuzz.

FUZZ_SECONDS ?= 600
FUZZ_TARGETS := case members settings arguments
FUZZ_SOURCES := tests/fuzz/entry.c tests/fuzz/targets.c src/cli/arguments.c $(filter-out %/setup.c %/schema.c,$(wildcard src/input/*.c src/input/*/*.c)) \
	src/models/tolerance.c src/ensemble/ensemble.c src/ensemble/design.c src/ensemble/formula.c $(addprefix src/plasma/,diagnostics.c plasma.c schedule.c shape.c) \
	$(addprefix src/base/,arena.c decimal.c encoding.c error.c hdf5_lock.c input_errors.c json.c text.c)
$(BUILD)/tests/fuzz/test_parsers: $(call objects,tests/fuzz/targets.c src/cli/arguments.c)
tidy/tests/fuzz/entry.c: TIDY_FLAGS := -DTARGET=fuzz_case

$(BUILD)/fuzz/%/target: $(FUZZ_SOURCES) $(wildcard src/input/*.h src/input/*/*.h)
	@mkdir -p $(@D)/corpus
	@clang-19 $(filter-out -fopenmp,$(LANGUAGE)) $(INCLUDES) -DTARGET=fuzz_$* -O1 -g -fno-sanitize-recover=all \
		-fsanitize=fuzzer,address,undefined $(FUZZ_SOURCES) $(LDLIBS) -o $@

.PHONY: fuzz
fuzz:
	@tools/packages.sh build fuzz
	@$(MAKE) $(SUBMAKE) $(FUZZ_TARGETS:%=fuzz-%)

fuzz-%: $(BUILD)/fuzz/%/target
	$< -max_total_time=$(FUZZ_SECONDS) -timeout=5 -max_len=4096 -verbosity=0 -print_funcs=0 \
		-print_final_stats=1 -artifact_prefix=$(<D)/ $(<D)/corpus tests/fuzz/$* $(if $(filter case,$*),cases)
