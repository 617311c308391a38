/* A double of the CUDA runtime, compiled against its real header. Work runs as it is issued.
 * Streams, events and graphs are in streams.c. */
#include "inside.h"
#include "shared/philox.h"

#include <cuda_runtime_api.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct simulator simulator;

static double setting(const char *name, double otherwise)
{
    const char *value = getenv(name);
    return value ? strtod(value, NULL) : otherwise;
}

__attribute__((constructor)) void simulator_reset(void)
{
    simulator = (struct simulator){.devices = (int)setting("SIMULATED_DEVICES", 1),
                                   .processors = (int)setting("SIMULATED_PROCESSORS", 2),
                                   .memory = (size_t)setting("SIMULATED_MEMORY", DEVICE_SPAN),
                                   .double_ratio = (int)setting("SIMULATED_DOUBLE_RATIO", 2),
                                   .memory_clock = 2619000,
                                   .live_objects = simulator.live_objects};
}

uint32_t varied(uint64_t seed, uint64_t index)
{
    return philox(seed, STREAM_SHUFFLE, index).word[0];
}

bool refuse(const char *format, ...)
{
    if (*simulator.fault) return false;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(simulator.fault, sizeof simulator.fault, format, arguments);
    va_end(arguments);
    return false;
}

bool enter(void) { return ++simulator.counts.calls != simulator.failing_call; }

bool enter_blocking(const char *name)
{
    return enter() && (!is_capturing() || refuse("%s during a capture", name));
}

static cudaError_t failure_of(cudaError_t error)
{
    simulator.last_error = (int)error;
    return error;
}

int runtime_status(bool accepted)
{
    return (int)(accepted ? cudaSuccess : failure_of(cudaErrorInvalidValue));
}

void *object_create(size_t bytes)
{
    simulator.live_objects++;
    return calloc(1, bytes);
}

void object_destroy(void *object)
{
    simulator.live_objects--;
    free(object);
}

const char *cudaGetErrorString(cudaError_t error)
{
    if (error == cudaErrorNoDevice) return "no CUDA-capable device is detected";
    if (error == cudaErrorMemoryAllocation) return "out of memory";
    return *simulator.fault ? simulator.fault : "invalid argument";
}

cudaError_t cudaPeekAtLastError(void) { return (cudaError_t)simulator.step_error; }

cudaError_t cudaGetLastError(void)
{
    const cudaError_t error = (cudaError_t)simulator.last_error;
    simulator.last_error = cudaSuccess;
    return error;
}

cudaError_t cudaGetDeviceCount(int *count)
{
    *count = simulator.devices;
    if (!*count) return failure_of(cudaErrorNoDevice);
    return runtime_status(enter());
}

cudaError_t cudaGetDevice(int *device)
{
    *device = simulator.current_device;
    return cudaSuccess;
}

cudaError_t cudaSetDevice(int device)
{
    if (!enter() || device >= simulator.devices || device == setting("SIMULATED_BROKEN_DEVICE", -1))
        return runtime_status(false);
    simulator.current_device = device;
    return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(struct cudaDeviceProp *properties, int device)
{
    *properties = (struct cudaDeviceProp){
        .major = 9, .multiProcessorCount = simulator.processors, .l2CacheSize = 50 << 20};
    snprintf(properties->name, sizeof properties->name, "simulated device %d", device);
    /* As CUDA_VISIBLE_DEVICES would, the setting gives the device another number. */
    properties->uuid.bytes[15] = (char)(device + (int)setting("SIMULATED_FIRST_CARD", 0));
    return runtime_status(enter());
}

/* An H100's, but for the settings. */
cudaError_t cudaDeviceGetAttribute(int *value, enum cudaDeviceAttr which, int device)
{
    *value = which == cudaDevAttrClockRate                          ? 1980000
             : which == cudaDevAttrMemoryClockRate                  ? simulator.memory_clock
             : which == cudaDevAttrMaxSharedMemoryPerBlockOptin     ? MAX_SHARED_BYTES
             : which == cudaDevAttrGlobalMemoryBusWidth             ? 5120
             : which == cudaDevAttrSingleToDoublePrecisionPerfRatio ? simulator.double_ratio
                                                                    : 0;
    return runtime_status(enter() && *value && device < simulator.devices);
}

cudaError_t cudaFuncGetAttributes(struct cudaFuncAttributes *attributes, const void *kernel)
{
    *attributes = (struct cudaFuncAttributes){0};
    return runtime_status(enter() && kernel_at(kernel));
}

/* The one kernel that has asked for more shared memory, and how much. */
static const void *asking_kernel;
static size_t asked_bytes;

cudaError_t cudaFuncSetAttribute(const void *kernel, enum cudaFuncAttribute which, int value)
{
    asking_kernel = kernel;
    asked_bytes = (size_t)value;
    return runtime_status(enter() && kernel_at(kernel) &&
                          which == cudaFuncAttributeMaxDynamicSharedMemorySize &&
                          value <= MAX_SHARED_BYTES);
}

cudaError_t cudaMemGetInfo(size_t *free_bytes, size_t *all_bytes)
{
    *free_bytes = device_bytes_free();
    *all_bytes = simulator.memory;
    return runtime_status(enter());
}

cudaError_t cudaMalloc(void **memory, size_t bytes)
{
    if (!enter_blocking("cudaMalloc")) return runtime_status(false);
    *memory = device_allocate(bytes);
    if (!*memory) return failure_of(cudaErrorMemoryAllocation);
    simulator.counts.allocations++;
    simulator.live_objects++;
    return cudaSuccess;
}

cudaError_t cudaFree(void *memory)
{
    if (!device_free(memory)) return runtime_status(refuse("cudaFree of what is no allocation"));
    simulator.live_objects--;
    return runtime_status(enter_blocking("cudaFree"));
}

struct copy {
    char *to;
    const char *from; /* NULL fills with `value` */
    size_t to_pitch, from_pitch, width, height;
    int value;
};

static void run_copy(const void *arguments)
{
    const struct copy *c = arguments;
    simulator.counts.copies++;
    if (c->from && is_device_address(c->from) != is_device_address(c->to))
        simulator.counts.bus_bytes += (int64_t)(c->width * c->height);
    for (size_t i = 0; i < c->height && !simulator.hollow; i++) {
        note_range(c->to + i * c->to_pitch, c->width, WRITE);
        if (c->from) {
            note_range(c->from + i * c->from_pitch, c->width, READ);
            memcpy(c->to + i * c->to_pitch, c->from + i * c->from_pitch, c->width);
        } else {
            memset(c->to, c->value, c->width);
        }
    }
}

static bool check_side(const void *start, size_t bytes, bool on_device)
{
    if (on_device)
        return is_device_range(start, bytes) ||
               refuse("a copy's device side is host memory, or overruns");
    return (start && !is_device_address(start) && !is_capturing()) ||
           refuse("a copy's host side is device memory, or is captured");
}

static cudaError_t copy(struct copy c, enum cudaMemcpyKind kind, cudaStream_t stream)
{
    return runtime_status(
        enter() &&
        check_side(c.to, (c.height - 1) * c.to_pitch + c.width, kind != cudaMemcpyDeviceToHost) &&
        check_side(c.from, (c.height - 1) * c.from_pitch + c.width,
                   kind != cudaMemcpyHostToDevice) &&
        submit(stream, run_copy, &c, sizeof c));
}

cudaError_t cudaMemcpyAsync(void *to, const void *from, size_t bytes, enum cudaMemcpyKind kind,
                            cudaStream_t stream)
{
    return copy((struct copy){to, from, 0, 0, bytes, 1, 0}, kind, stream);
}

cudaError_t cudaMemcpy2DAsync(void *to, size_t to_pitch, const void *from, size_t from_pitch,
                              size_t width, size_t height, enum cudaMemcpyKind kind,
                              cudaStream_t stream)
{
    if (to_pitch < width || from_pitch < width || to_pitch > INT_MAX || from_pitch > INT_MAX)
        return runtime_status(refuse("a copy with a bad pitch"));
    return copy((struct copy){to, from, to_pitch, from_pitch, width, height, 0}, kind, stream);
}

cudaError_t cudaMemsetAsync(void *to, int value, size_t bytes, cudaStream_t stream)
{
    const struct copy c = {.to = to, .width = bytes, .height = 1, .value = value};
    return runtime_status(enter() && check_side(to, bytes, true) &&
                          submit(stream, run_copy, &c, sizeof c));
}

struct launch {
    const struct kernel *kernel;
    int64_t first_task;
    unsigned blocks, threads;
    size_t shared_bytes;
    max_align_t job[4096 / sizeof(max_align_t)];
};

static void run_launch(const void *arguments)
{
    const struct launch *l = arguments;
    simulator.counts.kernels++;
    simulator.counts.largest_grid = max64(simulator.counts.largest_grid, l->blocks);
    if (!simulator.hollow)
        kernel_run(l->kernel, l->job, l->first_task, l->blocks, l->threads, l->shared_bytes);
}

cudaError_t cudaLaunchKernel(const void *address, dim3 grid, dim3 block, void **arguments,
                             size_t shared_bytes, cudaStream_t stream)
{
    struct launch l = {.kernel = kernel_at(address),
                       .first_task = *(const int64_t *)arguments[1],
                       .blocks = grid.x,
                       .threads = block.x,
                       .shared_bytes = shared_bytes};
    if (!l.kernel || grid.x < 1 || grid.x > INT_MAX || grid.y * grid.z * block.y * block.z != 1 ||
        block.x < 1 || block.x % 32 || block.x > l.kernel->max_threads ||
        shared_bytes > (address == asking_kernel ? asked_bytes : USUAL_SHARED_BYTES))
        return runtime_status(refuse("a launch of %u blocks of %u threads with %zu shared bytes",
                                     grid.x, block.x, shared_bytes));
    memcpy(l.job, arguments[0], l.kernel->job_bytes);
    return runtime_status(enter() && submit(stream, run_launch, &l, sizeof l));
}
