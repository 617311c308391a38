# `make fuzz` runs libFuzzer on each parser for FUZZ_SECONDS. Findings are left in build/fuzz.

FUZZ_SECONDS ?= 600
FUZZ_TARGETS := case members settings arguments
# These are instrumented. The solvers and the models, which a case names, are linked as they are.
FUZZ_SOURCES := tests/fuzz/entry.c tests/fuzz/targets.c src/cli/arguments.c \
	$(wildcard $(addsuffix /*.c,src/case src/case/* src/keys src/plasma src/ensemble src/base))
FUZZ_OBJECTS := $(filter-out $(call objects,$(FUZZ_SOURCES)),$(OBJECTS))
$(BUILD)/tests/fuzz/test_parsers: $(call objects,tests/fuzz/targets.c src/cli/arguments.c)
tidy/tests/fuzz/entry.c: TIDY_FLAGS := -DTARGET=fuzz_case

$(BUILD)/fuzz/%/target: $(OBJECTS) $(FUZZ_SOURCES)
	@mkdir -p $(@D)/corpus
	@clang-19 $(filter-out -fopenmp,$(LANGUAGE)) $(INCLUDES) -DTARGET=fuzz_$* -O1 -g -fno-sanitize-recover=all \
		-fsanitize=fuzzer,address,undefined $(FUZZ_SOURCES) $(FUZZ_OBJECTS) $(LDLIBS) -l:libgomp.so.1 -o $@

.PHONY: fuzz
fuzz:
	@tools/packages.sh build fuzz
	@$(MAKE) $(SUBMAKE) $(FUZZ_TARGETS:%=fuzz-%)

fuzz-%: $(BUILD)/fuzz/%/target
	$< -max_total_time=$(FUZZ_SECONDS) -timeout=5 -max_len=4096 -verbosity=0 -print_funcs=0 \
		-print_final_stats=1 -artifact_prefix=$(<D)/ $(<D)/corpus tests/fuzz/$* $(if $(filter case,$*),cases)
