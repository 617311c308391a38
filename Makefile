# make        builds build/picrom and build/libpicrom.{a,so}; installs nothing
# make install, make dist, make wheel: see tools/install.mk
# The others first install any missing Debian packages, unless INSTALL_PACKAGES=no:
# make run    builds what this machine can use, solves CASE, and writes its report
# make test   runs the tests; make test-long runs the longer searches
# make lint   runs the formatters' checks and the linters
# make bundle, make test-gpu: see tools/bundle/bundle.mk
# make fuzz   runs libFuzzer on the parsers
# make bench  measures speed
# make reproduce  reruns the paper's tables; QUICK=1 in minutes, FULL=1 at its own sizes

BUILD ?= build
CASE ?= examples/nlld.json
OUT ?= out/$(basename $(notdir $(CASE)))
CFLAGS ?= -O3 -g
VERSION := $(shell sed -n 's/.*PICROM_VERSION "\(.*\)"/\1/p' include/picrom.h)
SONAME := libpicrom.so.1
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
COMMA := ,
export INSTALL_PACKAGES

# Before version 4.4, make passes no variable of its command line to $(shell).
FINDER_SETTINGS := CC CPPFLAGS LDFLAGS PKG_CONFIG_PATH LIBRARY_PREFIX CJSON_FLAGS LAPACKE_FLAGS OPENBLAS_FLAGS HDF5_FLAGS MUPARSER_FLAGS CERF_FLAGS ZLIB_FLAGS
LIBRARIES := $(shell $(foreach name,$(FINDER_SETTINGS),$(if $($(name)),$(name)='$($(name))')) tools/libraries.sh --flags)
MISSING := $(patsubst missing:%,%,$(filter missing:%,$(LIBRARIES)))
# A library outside the system's folders must be found when picrom runs, too.
RPATHS := $(patsubst -L%,-Wl$(COMMA)-rpath$(COMMA)%,$(sort $(filter-out -L/usr/lib% -L/lib%,$(filter -L%,$(LIBRARIES)))))

# Contraction and fast-math stay off: they would change the bits and hide NaNs.
LANGUAGE := -std=c11 -D_DEFAULT_SOURCE -fopenmp -ffp-contract=off -fno-math-errno -Wall -Wextra -Wshadow
INCLUDES := -Iinclude -Isrc -Ikernels $(patsubst -I%,-isystem %,$(filter -I% -D%,$(LIBRARIES)))
COMPILE = $(CC) $(LANGUAGE) $(INCLUDES) $(CPPFLAGS) $(CFLAGS) -fPIC -fvisibility=hidden -MMD -MP
LINK = $(CC) -fopenmp $(CFLAGS) $(LDFLAGS)
LDLIBS := -lhdf5_hl $(filter-out -I% -D% missing:%,$(LIBRARIES)) $(RPATHS) -ldl -lm
SUBMAKE := --no-print-directory $(if $(findstring -j,$(MAKEFLAGS)),,-j$(JOBS))

ISAS := portable $(if $(findstring x86_64,$(shell $(CC) -dumpmachine 2>/dev/null)),avx2 avx512)
FLAGS_portable := -DVECTOR_LANES=2
FLAGS_avx2 := -DVECTOR_LANES=4 -mavx2 -mfma
FLAGS_avx512 := -DVECTOR_LANES=8 -mavx512f -mavx512dq -mavx512vl -mfma

VECTOR_SOURCES := $(filter-out %/dispatch.c,$(wildcard kernels/cpu/*.c))
CLI_SOURCES := $(wildcard src/cli/*.c)
SOURCES := $(filter-out $(CLI_SOURCES),$(wildcard src/*/*.c src/*/*/*.c src/*/*/*/*.c kernels/ref/*.c kernels/selftest/*.c)) kernels/cpu/dispatch.c
objects = $(patsubst %,$(BUILD)/obj/%.o,$(basename $(1)))
vector_objects = $(VECTOR_SOURCES:%.c=$(BUILD)/obj/$(1)/%.o)
OBJECTS := $(foreach isa,$(ISAS),$(call vector_objects,$(isa))) $(call objects,$(SOURCES)) $(BUILD)/obj/shipped_cases.o

.PHONY: all shared run bench reproduce clean libraries
.SECONDARY:
.DELETE_ON_ERROR:

all: $(BUILD)/picrom $(BUILD)/picrom-report $(BUILD)/libpicrom.a shared
shared: $(BUILD)/libpicrom.so

libraries:
ifneq ($(MISSING),)
	@echo "These libraries were not found: $(MISSING). docs/installing.md says how to name their places." >&2
	@tools/packages.sh --name build; exit 1
endif

$(BUILD)/obj/%.o: %.c Makefile | libraries
	@mkdir -p $(@D)
	@echo "  compile $<"
	@$(COMPILE) -c $< -o $@

define vector_rule
$$(BUILD)/obj/$(1)/%.o: %.c Makefile | libraries
	@mkdir -p $$(@D)
	@echo "  compile $$< ($(1))"
	@$$(COMPILE) -DISA_NAME=$(1) $$(FLAGS_$(1)) -c $$< -o $$@
endef
$(foreach isa,$(ISAS),$(eval $(call vector_rule,$(isa))))

SHIPPED_CASES := $(sort $(wildcard cases/*.json)) $(sort $(wildcard cases/paper/*.json))
$(BUILD)/obj/shipped_cases.o: tools/embed_cases.sh $(SHIPPED_CASES) | libraries
	@mkdir -p $(@D)
	@$< $(SHIPPED_CASES) > $(@:.o=.c)
	@$(COMPILE) -c $(@:.o=.c) -o $@

$(BUILD)/picrom-report: tools/picrom-report
	@mkdir -p $(@D)
	@printf '#!/bin/sh\nexec "%s" "$$@"\n' "$(CURDIR)/$<" > $@
	@chmod +x $@

# The command line sees the public header and nothing else.
$(call objects,$(CLI_SOURCES)): INCLUDES := -Iinclude

# One object, in which all but picrom_* is local, so that no name can clash with a user's.
$(BUILD)/libpicrom.a: $(OBJECTS)
	@$(LD) -r $^ -o $(BUILD)/obj/picrom.o
	@objcopy --localize-hidden $(BUILD)/obj/picrom.o
	@$(AR) rcs $@ $(BUILD)/obj/picrom.o

$(BUILD)/libpicrom.so: $(OBJECTS)
	@$(LINK) -shared -Wl,-soname,$(SONAME) $^ $(LDLIBS) -o $@.$(VERSION)
	@ln -sf libpicrom.so.$(VERSION) $(BUILD)/$(SONAME)
	@ln -sf $(SONAME) $@

$(BUILD)/picrom: $(call objects,$(CLI_SOURCES)) $(BUILD)/libpicrom.a
	@echo "  link $@"
	@$(LINK) $^ $(LDLIBS) -o $@

# `make run` leaves out the instruction sets that it would not choose, unless they are built already.
has_features = $(if $(filter-out $(shell grep -m1 ^flags /proc/cpuinfo),$(1)),,yes)
WIDEST_ISA = $(if $(call has_features,avx2 fma),$(if $(call has_features,avx512f avx512dq avx512vl),avx512,avx2))
USED_ISAS = $(sort portable $(WIDEST_ISA) $(notdir $(wildcard $(ISAS:%=$(BUILD)/obj/%))))

run:
	@tools/packages.sh build
	@tools/packages.sh report || echo "The run will go without its report." >&2
	@$(MAKE) $(SUBMAKE) all ISAS="$(USED_ISAS)" MPICC= $(if $(shell command -v nvidia-smi),,NVCC=)
	$(BUILD)/picrom run "$(CASE)" --out "$(OUT)" --overwrite
	@! tools/picrom-report --has-python 2>/dev/null || $(BUILD)/picrom report "$(OUT)"

VENV := $(BUILD)/venv
$(VENV)/installed: tools/requirements.txt
	@[ "$(INSTALL_PACKAGES)" != no ] || { echo "This installs $< into $(VENV); leave out INSTALL_PACKAGES=no." >&2; exit 1; }
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check -r $<
	@touch $@

$(BUILD)/baseline: tools/bench/baseline.c
	$(CC) -O2 $< -lm -o $@

$(BUILD)/multiply_adds: tools/bench/multiply_adds.c
	$(CC) -O3 -march=native -ffp-contract=fast $< -lm -o $@

bench:
	@tools/packages.sh build python mpi test
	@$(MAKE) $(SUBMAKE) all $(BUILD)/baseline $(BUILD)/multiply_adds $(BUILD)/venv/installed
	python3 -B tools/bench/bench.py $(BUILD)
	python3 -B tools/bench/whole_runs.py $(BUILD)
	python3 -B tools/bench/grid.py $(BUILD)
	python3 -B tools/bench/chosen.py $(BUILD)
	python3 -B tools/bench/collisions.py $(BUILD)
	PYTHONPATH=tools $(VENV)/bin/python -B tools/bench/evaluator.py

$(BUILD)/phase_space: $(call objects,tools/reproduce/phase_space.c) $(BUILD)/libpicrom.a
	@$(LINK) $^ $(LDLIBS) -o $@

reproduce:
	@tools/packages.sh build python
	@$(MAKE) $(SUBMAKE) all $(BUILD)/phase_space
	python3 tools/reproduce/reproduce.py $(BUILD) $(if $(QUICK),quick,$(if $(FULL),full,standard))

clean:
	rm -rf $(BUILD)

include kernels/cuda/cuda.mk
include kernels/mpi/mpi.mk
include tools/install.mk
-include tools/bundle/bundle.mk
-include tests/tests.mk
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
