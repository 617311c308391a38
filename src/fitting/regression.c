#include "regression.h"

#include "ref/blas.h"

#include <cblas.h>

/* A function counts as dependent if less than this fraction of its norm is orthogonal to the
 * earlier ones, since it would only amplify noise. */
#define INDEPENDENT_PART 1e-7

void host_product(struct matrix out, double keep, double scale, struct matrix a, bool transposed,
                  struct matrix b)
{
    const struct blas_call call = blas_enter();
    cblas_dgemm(CblasColMajor, transposed ? CblasTrans : CblasNoTrans, CblasNoTrans, (int)out.rows,
                (int)out.columns, (int)b.rows, scale, a.data, (int)a.stride, b.data, (int)b.stride,
                keep, out.data, (int)out.stride);
    blas_leave(call);
}

void host_product_by_rows(struct matrix out, double keep, double scale, struct matrix a,
                          struct matrix b)
{
    const struct blas_call call = blas_enter();
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasTrans, (int)out.rows, (int)out.columns,
                (int)b.columns, scale, a.data, (int)a.stride, b.data, (int)b.stride, keep, out.data,
                (int)out.stride);
    blas_leave(call);
}

struct regression regression_create(struct arena *arena, int64_t points, int64_t functions)
{
    struct regression r = {.values = arena_host_matrix(arena, points, functions)};
    r.q = arena_host_matrix(arena, points, functions);
    r.map = arena_host_matrix(arena, functions, functions);
    r.leverage = arena_host(arena, points, sizeof *r.leverage);
    return r;
}

/* Gram-Schmidt runs twice, which keeps the columns orthogonal to rounding error. */
bool regression_add(struct regression *r)
{
    const int points = (int)r->q.rows, k = (int)r->count++;
    double *q = &AT(r->q, 0, k), *map = &AT(r->map, 0, k);
    const struct blas_call call = blas_enter();
    cblas_dcopy(points, &AT(r->values, 0, k), 1, q, 1);
    const double whole = cblas_dnrm2(points, q, 1);
    map[k] = 1;
    for (int i = 0; i < 2 * k; i++) {
        const int j = i % k;
        const double along = cblas_ddot(points, &AT(r->q, 0, j), 1, q, 1);
        cblas_daxpy(points, -along, &AT(r->q, 0, j), 1, q, 1);
        cblas_daxpy(j + 1, -along, &AT(r->map, 0, j), 1, map, 1);
    }
    const double own = cblas_dnrm2(points, q, 1);
    const bool independent = own > INDEPENDENT_PART * whole;
    cblas_dscal(points, independent ? 1 / own : 0, q, 1);
    cblas_dscal(k + 1, independent ? 1 / own : 0, map, 1);
    blas_leave(call);
    for (int i = 0; i < points; i++) r->leverage[i] += q[i] * q[i];
    r->rank += independent;
    return independent;
}

void regression_invert(const struct regression *r, struct matrix inverse)
{
    host_product_by_rows(inverse, 0, 1, corner(r->map, inverse.rows, inverse.rows),
                         columns_of(r->q, 0, inverse.rows));
}
