/* Opens and closes a device, and turns its statuses into messages. */
#include "host.h"

#include <omp.h>
#include <stdlib.h>

/* With a workspace of its own, cuBLAS allocates nothing inside a graph. */
enum { BLAS_WORKSPACE_BYTES = 32 << 20 };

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
    if (status)
        backend_fail(&cuda->backend, PICROM_DEVICE,
                     "%s: failed with status %d; check with nvidia-smi that the device "
                     "has memory to spare, and else %s",
                     call, status, remedy_for(cudaErrorUnknown));
    return !cuda->backend.failure.status;
}

struct cuda *cuda_of(struct backend *backend)
{
    struct cuda *cuda = (struct cuda *)backend;
    check_runtime(cuda, cudaSetDevice(cuda->device), "cudaSetDevice");
    return cuda;
}

void launch(struct cuda *cuda, void (*kernel)(void), const char *name, const void *job,
            struct launch size)
{
    if (cuda->backend.failure.status) return;
    /* Enough blocks to even out the load; each then loops over its tasks. */
    const dim3 grid = {(unsigned)most(1, least(size.tasks, (int64_t)256 * cuda->processors)), 1, 1};
    const dim3 block = {(unsigned)(size.threads ? size.threads : BLOCK), 1, 1};
    void *arguments[] = {(void *)job};
    check_runtime(cuda,
                  cudaLaunchKernel((const void *)kernel, grid, block, arguments, size.shared_bytes,
                                   cuda->stream),
                  name);
}

static void destroy(struct backend *backend)
{
    /* Nobody is left to hear of a failure here. */
    struct cuda *cuda = (struct cuda *)backend;
    if (cuda->stream) {
        backend->ops.release(backend, backend->scratch);
        graph_clear(cuda, &cuda->push_graph);
        if (cuda->generator) curandDestroyGenerator(cuda->generator);
        if (cuda->solver) cusolverDnDestroy(cuda->solver);
        if (cuda->blas) cublasDestroy(cuda->blas);
        backend->ops.release(backend, cuda->blas_workspace);
        cudaStreamDestroy(cuda->stream);
    }
    free(cuda);
}

static bool find_device(struct cuda *cuda)
{
    int count = 0;
    struct cudaDeviceProp properties;
    if (!RUNTIME(cuda, cudaGetDeviceCount, &count)) return false;
    if (count == 0) return check_runtime(cuda, cudaErrorNoDevice, "cudaGetDeviceCount");
    if (cuda->device >= count) {
        backend_fail(&cuda->backend, PICROM_BAD_INPUT,
                     "--device: there is no device %d; give 0 to %d, as `picrom info` lists them",
                     cuda->device, count - 1);
        return false;
    }
    if (!RUNTIME(cuda, cudaSetDevice, cuda->device) ||
        !RUNTIME(cuda, cudaGetDeviceProperties, &properties, cuda->device))
        return false;
    snprintf(cuda->backend.device, sizeof cuda->backend.device, "%.127s", properties.name);
    snprintf(cuda->isa, sizeof cuda->isa, "sm_%d", properties.major * 10 + properties.minor);
    cuda->backend.parallelism = cuda->processors = properties.multiProcessorCount;
    /* A card that is too old for this build shows here, and not in the middle of a run. */
    struct cudaFuncAttributes attributes;
    return RUNTIME(cuda, cudaFuncGetAttributes, &attributes, (const void *)push_kernel);
}

static bool open_libraries(struct cuda *cuda)
{
    return RUNTIME(cuda, cudaStreamCreateWithFlags, &cuda->stream, cudaStreamNonBlocking) &&
           RUNTIME(cuda, cudaMalloc, &cuda->blas_workspace, BLAS_WORKSPACE_BYTES) &&
           LIBRARY(cuda, cublasCreate, &cuda->blas) &&
           LIBRARY(cuda, cublasSetStream, cuda->blas, cuda->stream) &&
           LIBRARY(cuda, cublasSetWorkspace, cuda->blas, cuda->blas_workspace,
                   BLAS_WORKSPACE_BYTES) &&
           LIBRARY(cuda, cusolverDnCreate, &cuda->solver) &&
           LIBRARY(cuda, cusolverDnSetStream, cuda->solver, cuda->stream) &&
           LIBRARY(cuda, curandCreateGenerator, &cuda->generator,
                   CURAND_RNG_PSEUDO_PHILOX4_32_10) &&
           LIBRARY(cuda, curandSetGeneratorOrdering, cuda->generator,
                   CURAND_ORDERING_PSEUDO_LEGACY) &&
           LIBRARY(cuda, curandSetStream, cuda->generator, cuda->stream);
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
    backend->ops.destroy = destroy;
    cuda_install_memory(&backend->ops);
    cuda_install_graphs(&backend->ops);
    cuda_install_particles(&backend->ops);
    cuda_install_algebra(&backend->ops);
    cuda_install_eim(&backend->ops);
    size_t free_bytes, all_bytes;
    if (find_device(cuda) && open_libraries(cuda) &&
        RUNTIME(cuda, cudaMemGetInfo, &free_bytes, &all_bytes))
        backend->own_memory = fmax(1, (double)free_bytes);
    return backend;
}

/* Creating a back end says why there are none. */
static int count_devices(void)
{
    int count = 0;
    return cudaGetDeviceCount(&count) == cudaSuccess ? count : 0;
}

const struct plugin picrom_cuda_plugin = {PICROM_VERSION, sizeof(struct backend), create,
                                          count_devices};
