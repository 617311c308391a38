/* The operations of dense algebra. The limits on a case keep every dimension within an int. */
#include "formulas/cayley.h"
#include "formulas/sampling.h"
#include "host.h"

/* Up to here, one block pivots sooner than a dozen launches would. */
enum { ONE_BLOCK_ROWS = 2048 };

static void multiply(struct cuda *cuda, struct matrix out, double keep, double scale,
                     struct matrix a, cublasOperation_t a_as, struct matrix b,
                     cublasOperation_t b_as)
{
    const int64_t inner = a_as == CUBLAS_OP_N ? a.columns : a.rows;
    (void)LIBRARY(cuda, cublasDgemm, cuda->blas, a_as, b_as, (int)out.rows, (int)out.columns,
                  (int)inner, &scale, a.data, (int)a.stride, b.data, (int)b.stride, &keep, out.data,
                  (int)out.stride);
}

static void gram(struct backend *backend, const struct gram_args *a)
{
    multiply(cuda_of(backend), a->out, 0, 1, a->left, CUBLAS_OP_T, a->right, CUBLAS_OP_N);
}

static void combine(struct backend *backend, const struct combine_args *a)
{
    struct matrix out = a->out;
    const bool in_place = out.data == a->in.data; /* which cuBLAS does not allow */
    const size_t pitch = (size_t)out.stride * sizeof(double);
    if (in_place) out.data = backend_scratch(backend, pitch * (size_t)out.columns);
    multiply(cuda_of(backend), out, a->add, a->scale, a->in, CUBLAS_OP_N, a->factor,
             a->transposed ? CUBLAS_OP_T : CUBLAS_OP_N);
    if (in_place)
        RUN(backend, transfer, WITHIN_BACKEND, a->out.data, out.data,
            (size_t)out.rows * sizeof(double), (size_t)out.columns, pitch, pitch);
    if (a->overlap.data) RUN(backend, gram, .left = a->out, .right = a->out, .out = a->overlap);
}

/* cuSOLVER has been seen to return zeros for a single column. Its singular value is its norm. */
static void svd_of_column(struct backend *backend, const struct svd_args *a)
{
    const double one = 1;
    double value = 0;
    const size_t bytes = sizeof value;
    RUN(backend, gram, .left = a->a, .right = a->a, .out = {a->values, 1, 1, 1});
    RUN(backend, transfer, TO_HOST, &value, a->values, bytes, 1, bytes, bytes);
    value = sqrt(value);
    RUN(backend, transfer, TO_BACKEND, a->values, &value, bytes, 1, bytes, bytes);
    RUN(backend, transfer, TO_BACKEND, a->right.data, &one, bytes, 1, bytes, bytes);
}

static void svd(struct backend *backend, const struct svd_args *a)
{
    if (a->a.columns == 1) {
        svd_of_column(backend, a);
        return;
    }
    struct cuda *cuda = cuda_of(backend);
    const int rows = (int)a->a.rows, columns = (int)a->a.columns;
    int size = 0, info = 0;
    if (!LIBRARY(cuda, cusolverDnDgesvd_bufferSize, cuda->solver, rows, columns, &size)) return;
    double *work = backend_scratch(backend, ((size_t)size + (size_t)columns + 1) * sizeof *work);
    if (!work) return;
    double *unconverged = work + size;
    int *device_info = (int *)(unconverged + columns);
    (void)LIBRARY(cuda, cusolverDnDgesvd, cuda->solver, 'N', 'A', rows, columns, a->a.data,
                  (int)a->a.stride, a->values, NULL, rows, a->right.data, (int)a->right.stride,
                  work, size, unconverged, device_info);
    RUN(backend, transfer, TO_HOST, &info, device_info, sizeof info, 1, sizeof info, sizeof info);
    check_library(cuda, info, "cusolverDnDgesvd's iteration");
}

static void sweep(struct backend *backend, const struct sweep_args *job)
{
    LAUNCH(cuda_of(backend), sweep_kernel, *job, .tasks = pivot_chunks(&job->a));
}

static void pivot(struct backend *backend, const struct pivot_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    struct sweep_args job = {.a = *a,
                             .state = backend_scratch(backend, pivot_doubles(a) * sizeof(double))};
    if (a->source.rows <= ONE_BLOCK_ROWS) {
        LAUNCH(cuda, pivot_kernel, job, .tasks = 1);
        return;
    }
    for (; job.sweep < pivot_sweeps(a); job.sweep++) {
        sweep(backend, &job);
        if (job.sweep < a->count) LAUNCH(cuda, choose_kernel, job, .tasks = 1);
    }
}

/* One block for a matrix of that many entries, working in shared memory if that has room. */
struct small_launch {
    double *work;
    int threads;
    size_t shared_bytes;
};

static struct small_launch plan_small(struct backend *backend, int64_t entries, size_t doubles)
{
    const size_t bytes = doubles * sizeof(double);
    const int threads = (int)least(BLOCK, pieces(entries, WARP) * WARP);
    if (bytes <= SHARED_BYTES) return (struct small_launch){NULL, threads, bytes};
    return (struct small_launch){backend_scratch(backend, bytes), threads, 0};
}

static void sample(struct backend *backend, const struct sample_args *a)
{
    const struct small_launch small = plan_small(backend, a->fit.rows, sample_doubles(a));
    const struct sample_job job = {*a, small.work};
    LAUNCH(cuda_of(backend), sample_kernel, job, .tasks = 1, small.threads, small.shared_bytes);
}

static void weigh(struct backend *backend, const struct weigh_args *a)
{
    const struct small_launch small =
        plan_small(backend, a->weights.rows, weigh_doubles(a->w.columns));
    const struct weigh_job job = {*a, small.work};
    LAUNCH(cuda_of(backend), weigh_kernel, job, .tasks = 1, small.threads, small.shared_bytes);
}

static void retract(struct backend *backend, const struct retract_args *a)
{
    const int64_t n = a->factor.columns;
    const struct small_launch small = plan_small(backend, n * n, retract_doubles(n));
    const struct retract_job job = {*a, small.work};
    LAUNCH(cuda_of(backend), retract_kernel, job, .tasks = 1, small.threads, small.shared_bytes);
}

static void restore(struct backend *backend, const struct restore_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    const int64_t n = a->basis.columns;
    LAUNCH(cuda, restore_kernel, *a,
           .tasks = least(cuda->processors, pieces(most(a->basis.rows, a->y.rows), BLOCK)),
           .shared_bytes = (size_t)(n * n) * sizeof(double));
}

void cuda_install_algebra(struct operations *ops)
{
    ops->gram = gram;
    ops->combine = combine;
    ops->svd = svd;
    ops->pivot = pivot;
    ops->sweep = sweep;
    ops->sample = sample;
    ops->weigh = weigh;
    ops->retract = retract;
    ops->restore = restore;
}
