# The MPI plug-in, built wherever mpicc is found. `make MPICC=` leaves it out.

MPICC ?= $(shell command -v mpicc)

ifneq ($(MPICC),)
MPI_INCLUDES := $(patsubst -I%,-isystem %,$(filter -I%,$(shell $(MPICC) -show)))

shared: $(BUILD)/libpicrom_mpi.so

$(BUILD)/libpicrom_mpi.so: kernels/mpi/plugin.c kernels/link.h include/picrom.h | libraries
	@mkdir -p $(@D)
	@echo "  link $@"
	@$(MPICC) $(LANGUAGE) -Iinclude -Ikernels $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -fPIC -fvisibility=hidden -shared $< -o $@
endif
