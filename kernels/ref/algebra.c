/* Reference operations of dense algebra. */
#include "blas.h"
#include "ref.h"
#include "shared/lowrank/cayley.h"
#include "shared/lowrank/sampling.h"

#include <lapacke.h>

static void gram(struct backend *backend, const struct gram_args *a)
{
    (void)backend;
    for (int64_t j = 0; j < a->right.columns; j++)
        for (int64_t k = 0; k < a->left.columns; k++) {
            long double sum = 0; /* the basis is only as orthogonal as this sum is exact */
            for (int64_t i = 0; i < a->left.rows; i++)
                sum += AT(a->left, i, k) * AT(a->right, i, j);
            AT(a->out, k, j) = (double)sum;
        }
}

static void combine(struct backend *backend, const struct combine_args *a)
{
    double *row = scratch_doubles(backend, (size_t)a->out.columns);
    if (!row) return;
    for (int64_t i = 0; i < a->in.rows; i++) {
        for (int64_t j = 0; j < a->out.columns; j++) {
            row[j] = 0;
            for (int64_t k = 0; k < a->in.columns; k++)
                row[j] +=
                    AT(a->in, i, k) * (a->transposed ? AT(a->factor, j, k) : AT(a->factor, k, j));
        }
        for (int64_t j = 0; j < a->out.columns; j++)
            AT(a->out, i, j) = (a->add ? AT(a->out, i, j) : 0) + a->scale * row[j];
    }
    if (a->overlap.data) RUN(backend, gram, .left = a->out, .right = a->out, .out = a->overlap);
}

static lapack_int call_svd(const struct svd_args *a, double *work, lapack_int size)
{
    return LAPACKE_dgesvd_work(LAPACK_COL_MAJOR, 'N', 'A', (lapack_int)a->a.rows,
                               (lapack_int)a->a.columns, a->a.data, (lapack_int)a->a.stride,
                               a->values, NULL, 1, a->right.data, (lapack_int)a->right.stride, work,
                               size);
}

static void svd(struct backend *backend, const struct svd_args *a)
{
    /* LAPACK prints a complaint about a NaN, and a library must stay silent. */
    for (int64_t j = 0; j < a->a.columns; j++)
        for (int64_t i = 0; i < a->a.rows; i++)
            if (!isfinite(AT(a->a, i, j))) {
                backend_fail(backend, PICROM_NON_FINITE, "the state is not finite in an SVD");
                return;
            }
    const struct blas_call call = blas_enter();
    double size = 0;
    lapack_int info = call_svd(a, &size, -1);
    double *work = scratch_doubles(backend, (size_t)size);
    if (work && !info) info = call_svd(a, work, (lapack_int)size);
    blas_leave(call);
    if (info)
        backend_fail(backend, PICROM_DEVICE, "LAPACK's dgesvd failed with info %d", (int)info);
}

static void pivot(struct backend *backend, const struct pivot_args *a)
{
    double *work = scratch_doubles(backend, pivot_doubles(a));
    if (work) pivot_alone(a, work);
}

static void project(struct backend *backend, const struct project_args *job)
{
    (void)backend;
    for (int64_t chunk = 0; chunk < pivot_chunks(&job->a); chunk++)
        pivot_chunk(&job->a, pivot_state_of(&job->a, job->state), job->pass, chunk);
}

static void sample(struct backend *backend, const struct sample_args *a)
{
    double *work = scratch_doubles(backend, sample_doubles(a));
    if (work) sample_fit(a, work);
}

static void weigh(struct backend *backend, const struct weigh_args *a)
{
    double *work = scratch_doubles(backend, weigh_doubles(a->w.columns));
    if (work) weigh_samples(a, work);
}

static void retract(struct backend *backend, const struct retract_args *a)
{
    double *work = scratch_doubles(backend, retract_doubles(a->factor.columns));
    if (work) cayley_retraction(a, work);
}

static void reorthonormalise(struct backend *backend, const struct reorthonormalise_args *a)
{
    const int64_t n = a->basis.columns;
    double *work = scratch_doubles(backend, (size_t)(n * n));
    if (!work || !has_drifted(a->overlap)) return;
    const struct matrix factor = small_take(&work, n);
    small_cholesky(factor, a->overlap);
    for (int64_t i = 0; i < max64(a->basis.rows, a->y.rows); i++)
        reorthonormalise_row(a, factor, i);
}

static void scale(struct backend *backend, const struct scale_args *a)
{
    (void)backend;
    for (int64_t j = 0; j < a->in.columns; j++)
        for (int64_t i = 0; i < a->in.rows; i++) AT(a->out, i, j) = a->factors[i] * AT(a->in, i, j);
}

void ref_install_algebra(struct operations *ops)
{
    ops->gram = gram;
    ops->combine = combine;
    ops->scale = scale;
    ops->svd = svd;
    ops->pivot = pivot;
    ops->project = project;
    ops->sample = sample;
    ops->weigh = weigh;
    ops->retract = retract;
    ops->reorthonormalise = reorthonormalise;
}
