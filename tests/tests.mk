# The tests and the linters. With SANITIZE=1, `make test` and `make test-long` use a build with ASan
# and UBSan. PYTEST_FLAGS go to pytest, as in `make test PYTEST_FLAGS="-k eim"`.

TEST_SOURCES := $(wildcard tests/*/test_*.c)
TEST_PROGRAMS := $(TEST_SOURCES:%.c=$(BUILD)/%)
SANITIZED := $(BUILD)/sanitized
TESTED := $(if $(SANITIZE),$(SANITIZED),$(BUILD))
SANITIZERS := -O2 -g1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all

$(BUILD)/obj/tests/%.o tidy/tests/%: INCLUDES += -Itests

FLAGS_emulated := -DVECTOR_LANES=8 -include tests/unit/emulated_avx512.h -Wno-psabi -O1 -g0 -fno-sanitize=undefined
$(eval $(call vector_rule,emulated))
$(BUILD)/tests/unit/test_cpu: $(call vector_objects,emulated)

$(TEST_PROGRAMS): $(BUILD)/%: $(call objects,%.c tests/support.c tests/edges.c) $(OBJECTS)
	@mkdir -p $(@D)
	@echo "  link $@"
	@$(LINK) $^ $(LDLIBS) -lcmocka -o $@

$(BUILD)/tests/unit/test_memory: LDLIBS += $(foreach name,malloc calloc realloc strdup strndup free,-Wl,--wrap=$(name))

include tests/simulator/simulator.mk
include tests/fuzz/fuzz.mk

$(BUILD)/ranks: examples/ranks.c $(BUILD)/libpicrom.a
	@$(MPICC) $(LANGUAGE) -Iinclude $(CPPFLAGS) $(CFLAGS) $^ $(LDLIBS) -o $@

VENV := $(BUILD)/venv
$(VENV)/installed: tools/requirements.txt
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check -r $<
	@touch $@

.PHONY: test test-long test-programs lint lint-python lint-cuda
test-programs: all $(BUILD)/phase_space $(BUILD)/ranks $(TEST_PROGRAMS)

test test-long:
	@tools/packages.sh build cmocka test python mpi
	@$(MAKE) $(SUBMAKE) test-programs bundle-archive $(VENV)/installed
	$(if $(SANITIZE),@$(MAKE) $(SUBMAKE) test-programs BUILD=$(SANITIZED) KERNEL_BUILD=$(BUILD) CFLAGS="$(SANITIZERS)")
	@PICROM_BUILD=$(TESTED) $(VENV)/bin/python -B -m pytest -n auto --maxprocesses 4 --dist worksteal \
		-m "$(if $(filter test,$@),not )long" --junitxml $(TESTED)/$@.xml $(PYTEST_FLAGS)

C_FILES := $(shell find examples include src kernels tests tools -name '*.[ch]' -o -name '*.cu' -o -name '*.cuh')
TIDIED := $(addprefix tidy/,$(filter-out $(UNTIDIED),$(filter %.c,$(C_FILES))))
$(addprefix tidy/,$(VECTOR_SOURCES)): TIDY_FLAGS := -DISA_NAME=$(lastword $(ISAS)) $(FLAGS_$(lastword $(ISAS)))

.PHONY: $(TIDIED)
$(TIDIED): tidy/%:
	@clang-tidy-14 --quiet $* -- $(LANGUAGE) $(INCLUDES) $(MPI_INCLUDES) $(TIDY_FLAGS) -fno-caret-diagnostics

lint-python: $(VENV)/installed
	$(VENV)/bin/ruff check --no-cache .
	$(VENV)/bin/ruff format --no-cache --check .
	$(VENV)/bin/mypy --cache-dir=$(VENV)/cache tools examples

lint-cuda: $(VENV)/installed $(BUILD)/libpicrom_cuda.so
	PATH="$$(echo $(VENV)/lib/*/site-packages/nvidia/*/bin):$$PATH" python3 tools/check_sass.py $(BUILD)/libpicrom_cuda.so

lint:
	@tools/packages.sh build cmocka test python mpi lint
	@python3 tools/check_includes.py
	@clang-format-14 --dry-run --Werror $(C_FILES)
	@$(MAKE) $(SUBMAKE) --keep-going lint-python $(if $(NVCC),lint-cuda) $(TIDIED)
