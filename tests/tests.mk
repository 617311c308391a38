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

# With INSTALL_PACKAGES=no, the tests run in the Python that is on the PATH.
TEST_PYTHON := $(if $(filter no,$(INSTALL_PACKAGES)),python3,$(VENV)/bin/python)
TEST_PACKAGES := $(if $(filter no,$(INSTALL_PACKAGES)),python-packages,$(VENV)/installed)

python-packages:
	@python3 -c 'import pytest, xdist, h5py, matplotlib, scipy' 2>/dev/null || \
		{ echo "With INSTALL_PACKAGES=no, python3 must have the packages of tools/requirements.txt." >&2; exit 1; }

.PHONY: python-packages test test-long test-programs lint lint-python lint-cuda
test-programs: all $(BUILD)/phase_space $(BUILD)/ranks $(TEST_PROGRAMS)

test test-long:
	@tools/packages.sh build cmocka test python mpi
	@$(MAKE) $(SUBMAKE) test-programs bundle-archive $(TEST_PACKAGES)
	$(if $(SANITIZE),@$(MAKE) $(SUBMAKE) test-programs BUILD=$(SANITIZED) KERNEL_BUILD=$(BUILD) CFLAGS="$(SANITIZERS)")
	@PICROM_BUILD=$(TESTED) $(TEST_PYTHON) -B -m pytest -n auto --maxprocesses 4 --dist worksteal \
		-m "$(if $(filter test,$@),not )long" --junitxml $(TESTED)/$@.xml $(PYTEST_FLAGS)

C_FILES := $(shell find examples include src kernels tests tools -name '*.[ch]' -o -name '*.cu' -o -name '*.cuh')
TIDIED := $(addprefix tidy/,$(filter-out $(UNTIDIED),$(filter %.c,$(C_FILES))))
$(addprefix tidy/,$(VECTOR_SOURCES)): TIDY_FLAGS := -DISA_NAME=$(lastword $(ISAS)) $(FLAGS_$(lastword $(ISAS)))

# The analyser follows the paths of a function this far. Its default takes three times as long.
ANALYSIS := -Xclang -analyzer-config -Xclang max-nodes=60000

.PHONY: $(TIDIED)
$(TIDIED): tidy/%:
	@clang-tidy-19 --quiet $* -- $(LANGUAGE) $(INCLUDES) $(MPI_INCLUDES) $(TIDY_FLAGS) $(ANALYSIS) -fno-caret-diagnostics

lint-python: $(VENV)/installed
	$(VENV)/bin/ruff check --no-cache .
	$(VENV)/bin/ruff format --no-cache --check .
	$(VENV)/bin/mypy --cache-dir=$(VENV)/cache tools examples

lint-cuda: $(VENV)/installed $(BUILD)/libpicrom_cuda.so
	export PATH="$$(echo $(VENV)/lib/*/site-packages/nvidia/*/bin):$$PATH"; \
		python3 tools/check_sass.py $(BUILD)/libpicrom_cuda.so && python3 tools/count_sass.py $(BUILD)/libpicrom_cuda.so

lint:
	@tools/packages.sh build cmocka test python mpi lint
	@python3 tools/check_includes.py
	@clang-format-19 --dry-run --Werror $(C_FILES)
	@$(MAKE) $(SUBMAKE) --keep-going lint-python $(if $(NVCC),lint-cuda) $(TIDIED)
