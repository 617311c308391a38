# The CUDA plug-in, built wherever nvcc is found. `make NVCC=` leaves it out.

NVCC ?= $(shell command -v nvcc || ls /usr/local/cuda/bin/nvcc 2>/dev/null)
# Machine code for these, and PTX of the last for newer cards. Before 75 takes a 12.x toolkit.
CUDA_ARCHS ?= 75 80 90

CUDA_HOST_SOURCES := $(wildcard kernels/cuda/*.c)
CUDA_KERNELS := $(wildcard kernels/cuda/*.cu)

ifneq ($(NVCC),)
CUDA_ROOT := $(abspath $(dir $(realpath $(shell command -v $(NVCC))))..)
CUDA_LIBRARY_DIR := $(firstword $(wildcard $(CUDA_ROOT)/lib64 $(CUDA_ROOT)/lib))
INCLUDES += $(addprefix -isystem ,$(wildcard $(CUDA_ROOT)/include))
NVCC_FLAGS := -O3 -Ikernels -Xcompiler -fPIC,-fvisibility=hidden,-Wall,-Wextra,-Wno-unused-function -Xptxas -warn-spills \
	$(if $(findstring -Werror,$(CPPFLAGS)),-Werror all-warnings)
GENCODE := $(foreach arch,$(CUDA_ARCHS),-gencode arch=compute_$(arch),code=sm_$(arch)) \
	-gencode arch=compute_$(lastword $(CUDA_ARCHS)),code=compute_$(lastword $(CUDA_ARCHS))
# CFLAGS do not reach the kernels, so one build may take another's.
KERNEL_BUILD ?= $(BUILD)
CUDA_OBJECTS := $(call objects,$(CUDA_HOST_SOURCES)) $(CUDA_KERNELS:%.cu=$(KERNEL_BUILD)/obj/%.o)
CUDA_LIBS := -L$(CUDA_LIBRARY_DIR) -Wl,-rpath,$(CUDA_LIBRARY_DIR) -lcublas -lcusolver -lcurand -lcudart -lstdc++ -lm

shared: $(BUILD)/libpicrom_cuda.so

$(BUILD)/obj/%.o: %.cu Makefile kernels/cuda/cuda.mk
	@mkdir -p $(@D)
	@echo "  compile $<"
	@$(NVCC) $(NVCC_FLAGS) $(GENCODE) -MMD -MP -c $< -o $@

$(BUILD)/libpicrom_cuda.so: $(CUDA_OBJECTS)
	@echo "  link $@"
	@$(LINK) -shared $^ $(CUDA_LIBS) -o $@
endif
