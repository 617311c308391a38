/* Opens and closes a device, and turns its statuses into messages. */
#include "host.h"

#include <omp.h>
#include <stdlib.h>

static const char *remedy_for(cudaError_t status)
{
    switch (status) {
    case cudaErrorInsufficientDriver:
    case cudaErrorStubLibrary:
        return "install an NVIDIA driver as new as the CUDA toolkit, or use --backend cpu";
    case cudaErrorNoDevice:
        return "check nvidia-smi and CUDA_VISIBLE_DEVICES, or use --backend cpu";
    case cudaErrorMemoryAllocation:
        return "free some device memory, or lower plasma.particles or ensemble.members";
    case cudaErrorNoKernelImageForDevice:
        return "rebuild with CUDA_ARCHS set for this card, or use --backend cpu";
    case cudaErrorUnsupportedPtxVersion:
    case cudaErrorJitCompilerNotFound:
    case cudaErrorCallRequiresNewerDriver:
        return "the toolkit that built picrom is newer than this driver, so update the driver, or "
               "rebuild with an older toolkit or with CUDA_ARCHS set for this card";
    case cudaErrorLaunchTimeout:
        return "the display's watchdog stopped a kernel, so choose a card without a display with "
               "--device, or stop the desktop, and go on with --resume";
    default: return "run `picrom selftest`, and put its output in a bug report";
    }
}

bool check_runtime(struct cuda *cuda, cudaError_t status, const char *call)
{
    if (status != cudaSuccess)
        backend_fail(&cuda->backend,
                     status == cudaErrorMemoryAllocation ? PICROM_NO_MEMORY : PICROM_DEVICE,
                     "%s: %s; %s", call, cudaGetErrorString(status), remedy_for(status));
    return !cuda->backend.failure.status;
}

bool check_library(struct cuda *cuda, int status, const char *call)
{
    /* A library also fails when an earlier kernel has, and the runtime has the better message. */
    if (status && check_runtime(cuda, cudaPeekAtLastError(), call))
        backend_fail(&cuda->backend, PICROM_DEVICE,
                     "%s: failed with status %d; check with nvidia-smi that the device "
                     "has memory to spare, and else %s",
                     call, status, remedy_for(cudaErrorUnknown));
    return !cuda->backend.failure.status;
}

static void destroy(struct backend *backend)
{
    /* Nobody is left to hear of a failure here. */
    struct cuda *cuda = cuda_of(backend);
    if (cuda->queue.stream) {
        const int callers = enter_device(cuda);
        backend->ops.release(backend, backend->scratch);
        graph_clear(cuda, &cuda->push_graph);
        profile_release(cuda);
        if (cuda->generator) curandDestroyGenerator(cuda->generator);
        if (cuda->solver) cusolverDnDestroy(cuda->solver);
        if (cuda->blas) cublasDestroy(cuda->blas);
        queues_release(cuda);
        leave_device(cuda, callers);
    }
    free(cuda);
}

static double attribute(struct cuda *cuda, enum cudaDeviceAttr which)
{
    int value = 0;
    (void)RUNTIME(cuda, cudaDeviceGetAttribute, &value, which, cuda->device);
    return value;
}

static void describe_card(struct cuda *cuda, const struct cudaDeviceProp *properties)
{
    struct card *card = &cuda->backend.card;
    const int architecture = properties->major * 10 + properties->minor,
              float_units = architecture <= 80 ? 64 : 128; /* of each processor */
    snprintf(cuda->backend.device, sizeof cuda->backend.device, "%.127s", properties->name);
    snprintf(cuda->isa, sizeof cuda->isa, "sm_%d", architecture);
    cuda->backend.parallelism = cuda->processors = properties->multiProcessorCount;
    /* Half of the cache is counted on, since the largest ones keep a copy in each of their halves.
     */
    cuda->cached_particles = properties->l2CacheSize / 2 / (2 * (int64_t)sizeof(double));
    memcpy(card->uuid, properties->uuid.bytes, sizeof card->uuid);
    /* Clocks are in kHz, and memory moves its width in bits twice in a cycle. */
    card->double_rate = 1e3 * attribute(cuda, cudaDevAttrClockRate) * cuda->processors *
                        float_units /
                        fmax(1, attribute(cuda, cudaDevAttrSingleToDoublePrecisionPerfRatio));
    card->bandwidth = 2e3 * attribute(cuda, cudaDevAttrMemoryClockRate) *
                      attribute(cuda, cudaDevAttrGlobalMemoryBusWidth) / 8;
    /* A card that shares the host's memory may report no clock. It is then taken for a slow one. */
    card->double_rate = fmax(card->double_rate, 1e10);
    card->bandwidth = fmax(card->bandwidth, 5e10);
}

static bool has_device(struct cuda *cuda)
{
    int count = 0;
    if (!RUNTIME(cuda, cudaGetDeviceCount, &count)) return false;
    if (count == 0) return check_runtime(cuda, cudaErrorNoDevice, "cudaGetDeviceCount");
    if (cuda->device >= count)
        backend_fail(&cuda->backend, PICROM_BAD_INPUT,
                     "--device: there is no device %d; give 0 to %d, as `picrom info` lists them",
                     cuda->device, count - 1);
    return cuda->device < count;
}

static bool open_device(struct cuda *cuda)
{
    struct cudaDeviceProp properties;
    /* Even for the thread's current device, this is where its context is made, or refused. */
    if (!RUNTIME(cuda, cudaSetDevice, cuda->device) ||
        !RUNTIME(cuda, cudaGetDeviceProperties, &properties, cuda->device))
        return false;
    describe_card(cuda, &properties);
    /* A card that is too old for this build shows here, and not in the middle of a run. */
    struct cudaFuncAttributes attributes;
    const void *kernel = (const void *)picrom_grid_resident_kernel;
    if (!RUNTIME(cuda, cudaFuncGetAttributes, &attributes, kernel)) return false;
    /* A kernel gets more shared memory than the usual 48 KiB only if it asks. */
    cuda->grid_shared_bytes = (size_t)attribute(cuda, cudaDevAttrMaxSharedMemoryPerBlockOptin) -
                              attributes.sharedSizeBytes;
    return RUNTIME(cuda, cudaFuncSetAttribute, kernel, cudaFuncAttributeMaxDynamicSharedMemorySize,
                   (int)cuda->grid_shared_bytes);
}

static bool open_libraries(struct cuda *cuda)
{
    queues_create(cuda);
    if (cuda->backend.failure.status == PICROM_NO_MEMORY)
        snprintf(cuda->backend.failure.message, sizeof cuda->backend.failure.message,
                 "%s lacks the %.0f MB that any run needs; close the programs that nvidia-smi "
                 "lists, choose another --device, or use --backend cpu",
                 cuda->backend.device, cuda->backend.card.workspace_bytes / 1e6);
    return LIBRARY(cuda, cublasCreate, &cuda->blas) && queue_products(cuda) &&
           LIBRARY(cuda, cusolverDnCreate, &cuda->solver) &&
           LIBRARY(cuda, cusolverDnSetStream, cuda->solver, cuda->queue.stream) &&
           LIBRARY(cuda, curandCreateGenerator, &cuda->generator,
                   CURAND_RNG_PSEUDO_PHILOX4_32_10) &&
           LIBRARY(cuda, curandSetGeneratorOrdering, cuda->generator,
                   CURAND_ORDERING_PSEUDO_LEGACY) &&
           LIBRARY(cuda, curandSetStream, cuda->generator, cuda->queue.stream);
}

/* cuBLAS's tiles of doubles are 32 wide, and the frame has three columns for each of the basis. */
static bool choose_products(struct cuda *cuda)
{
    const char *choice = getenv("PICROM_CUDA_PRODUCTS");
    if (!choice || !*choice || strcmp(choice, "auto") == 0)
        cuda->widest_fused = 32 / 3;
    else if (strcmp(choice, "fused") == 0)
        cuda->widest_fused = WIDEST_FUSED;
    else if (strcmp(choice, "cublas") != 0)
        backend_fail(&cuda->backend, PICROM_DEVICE,
                     "PICROM_CUDA_PRODUCTS: must be auto, fused or cublas, not \"%.60s\"", choice);
    return !cuda->backend.failure.status;
}

/* Each step of a batch is a launch, which takes several microseconds to fill and drain the card.
 * The cache can only repay that where the step would take several times as long from memory. */
#define SHORTEST_BATCH_SECONDS 30e-6

static bool choose_batches(struct cuda *cuda)
{
    const char *choice = getenv("PICROM_CUDA_L2_BATCHES");
    const double bytes = 4.0 * sizeof(double) * (double)cuda->cached_particles;
    if (!choice || !*choice || strcmp(choice, "auto") == 0)
        choice = bytes / cuda->backend.card.bandwidth >= SHORTEST_BATCH_SECONDS ? "on" : "off";
    if (strcmp(choice, "off") == 0)
        cuda->cached_particles = 0;
    else if (strcmp(choice, "on") != 0)
        backend_fail(&cuda->backend, PICROM_DEVICE,
                     "PICROM_CUDA_L2_BATCHES: must be auto, on or off, not \"%.60s\"", choice);
    return !cuda->backend.failure.status;
}

static struct backend *create(int device, int threads)
{
    struct cuda *cuda = calloc(1, sizeof *cuda);
    if (!cuda) return NULL;
    struct backend *backend = &cuda->backend;
    cuda->device = device;
    backend->name = "cuda";
    backend->isa = cuda->isa;
    backend->threads = threads > 0 ? threads : omp_get_max_threads();
    backend->fan_in = FAN_IN;
    backend->ops.destroy = destroy;
    cuda_install_memory(&cuda->unguarded);
    cuda_install_queues(&cuda->unguarded);
    cuda_install_graphs(&cuda->unguarded);
    cuda_install_particles(&cuda->unguarded);
    cuda_install_full(&cuda->unguarded);
    cuda_install_algebra(&cuda->unguarded);
    cuda_install_basis(&cuda->unguarded);
    cuda_install_sampling(&cuda->unguarded);
    cuda_install_eim(&cuda->unguarded);
    cuda_install_grid(&cuda->unguarded);
    cuda_install_guards(cuda);
    const int callers = choose_products(cuda) && has_device(cuda) ? enter_device(cuda) : device;
    size_t free_bytes, all_bytes;
    if (open_device(cuda) && choose_batches(cuda) && open_libraries(cuda) &&
        RUNTIME(cuda, cudaMemGetInfo, &free_bytes, &all_bytes))
        backend->own_memory = fmax(1, (double)free_bytes);
    leave_device(cuda, callers);
    return backend;
}

/* Creating a back end says why there are none. */
static int count_devices(void)
{
    int count = 0;
    const cudaError_t status = cudaGetDeviceCount(&count);
    if (status != cudaSuccess) (void)cudaGetLastError();
    return status == cudaSuccess ? count : status == cudaErrorNoDevice ? 0 : -1;
}

const struct plugin picrom_cuda_plugin = {PICROM_VERSION, sizeof(struct backend), create,
                                          count_devices};
