/* The CUDA runtime keeps a current device and a last error for each thread, which picrom shares
 * with its caller, such as PyTorch. So every operation is wrapped: it runs on the back end's
 * device, and then leaves the thread as it found it. */
#include "host.h"

#include <dlfcn.h>

int enter_device(struct cuda *cuda)
{
    int callers = cuda->device;
    check_runtime(cuda, cudaGetDevice(&callers), "cudaGetDevice");
    if (callers != cuda->device) check_runtime(cuda, cudaSetDevice(cuda->device), "cudaSetDevice");
    return callers;
}

/* A thread that has never used CUDA reports device 0. Going back to that would open a context of
 * several hundred MB on a card that this process has no business with. */
static bool is_in_use(const struct cuda *cuda, int device)
{
    unsigned flags = 0;
    int active = 0;
    return !cuda->context_state || (cuda->context_state(device, &flags, &active) == 0 && active);
}

void leave_device(struct cuda *cuda, int callers)
{
    if (callers != cuda->device && is_in_use(cuda, callers))
        check_runtime(cuda, cudaSetDevice(callers), "cudaSetDevice");
    /* Without a failure of ours, a pending error is the caller's own, and must stay. */
    if (cuda->backend.failure.status) (void)cudaGetLastError();
}

#define OPERATIONS(X)   \
    X(transfer)         \
    X(repeat)           \
    X(branch)           \
    X(load)             \
    X(push)             \
    X(measure)          \
    X(trace)            \
    X(deposit)          \
    X(solve)            \
    X(gather)           \
    X(linearise)        \
    X(gram)             \
    X(combine)          \
    X(scale)            \
    X(svd)              \
    X(pivot)            \
    X(project)          \
    X(sample)           \
    X(weigh)            \
    X(retract)          \
    X(choose)           \
    X(stage)            \
    X(reorthonormalise) \
    X(draw)             \
    X(eim_build)        \
    X(eim_kick)         \
    X(evolve)

#define GUARD(op)                                                                \
    static void guarded_##op(struct backend *backend, const struct op##_args *a) \
    {                                                                            \
        const int callers = enter_device(cuda_of(backend));                      \
        cuda_of(backend)->unguarded.op(backend, a);                              \
        leave_device(cuda_of(backend), callers);                                 \
    }
OPERATIONS(GUARD)

static void *guarded_allocate(struct backend *backend, size_t bytes)
{
    const int callers = enter_device(cuda_of(backend));
    void *memory = cuda_of(backend)->unguarded.allocate(backend, bytes);
    leave_device(cuda_of(backend), callers);
    return memory;
}

static void guarded_release(struct backend *backend, void *memory)
{
    if (!memory) return;
    const int callers = enter_device(cuda_of(backend));
    cuda_of(backend)->unguarded.release(backend, memory);
    leave_device(cuda_of(backend), callers);
}

static void guarded_forget(struct backend *backend, void *recording)
{
    const int callers = enter_device(cuda_of(backend));
    cuda_of(backend)->unguarded.forget(backend, recording);
    leave_device(cuda_of(backend), callers);
}

static void guarded_finish(struct backend *backend)
{
    const int callers = enter_device(cuda_of(backend));
    cuda_of(backend)->unguarded.finish(backend);
    leave_device(cuda_of(backend), callers);
}

static double guarded_svd_bytes(struct backend *backend, int64_t rows, int64_t columns)
{
    const int callers = enter_device(cuda_of(backend));
    const double bytes = cuda_of(backend)->unguarded.svd_bytes(backend, rows, columns);
    leave_device(cuda_of(backend), callers);
    return bytes;
}

void cuda_install_guards(struct cuda *cuda)
{
    struct operations *ops = &cuda->backend.ops;
    ops->allocate = guarded_allocate;
    ops->release = guarded_release;
    ops->forget = guarded_forget;
    ops->finish = guarded_finish;
    ops->svd_bytes = guarded_svd_bytes;
#define INSTALL(op) ops->op = guarded_##op;
    OPERATIONS(INSTALL)
    /* The runtime cannot tell whether a device has a context without making one. The driver can. */
    void *driver = dlopen("libcuda.so.1", RTLD_LAZY);
    if (driver) *(void **)&cuda->context_state = dlsym(driver, "cuDevicePrimaryCtxGetState");
}
