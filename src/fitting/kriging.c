#include "kriging.h"

#include "base/widest.h"
#include "ref/blas.h"

#include <cblas.h>
#include <lapacke.h>

enum { AT_ONCE = 32 }; /* points in an innermost loop */

struct kriging kriging_create(struct arena *arena, int64_t nodes, int64_t parameters)
{
    struct kriging k = {.places = arena_host_matrix(arena, nodes, parameters)};
    k.root = arena_host_matrix(arena, nodes, nodes);
    k.ones = arena_host(arena, nodes, sizeof *k.ones);
    return k;
}

void kriging_place(const struct kriging *k, const double *point, double *place, int64_t stride)
{
    for (int64_t direction = 0; direction < k->places.columns; direction++) {
        double sum = 0;
        for (int64_t j = 0; j < k->places.columns; j++) sum += point[j] * k->map[j][direction];
        place[direction * stride] = sum;
    }
}

bool kriging_factor(struct kriging *k, const struct kernel *kernel, struct matrix nodes)
{
    const int n = (int)nodes.columns, d = (int)nodes.rows;
    const double *log_lengths = kernel->numbers + 1, *shear = log_lengths + d;
    k->nugget = exp(kernel->numbers[0]);
    for (int j = 0; j < d; j++)
        for (int direction = 0; direction < d; direction++)
            k->map[j][direction] =
                (j == direction ? 1 : shear[j * d + direction]) * exp(-log_lengths[j]);
    for (int i = 0; i < n; i++) kriging_place(k, &AT(nodes, 0, i), &AT(k->places, i, 0), n);
    kriging_distances(k, nodes, k->root);
    for (int j = 0; j < n; j++) {
        const struct matrix lower = rows_of(columns_of(k->root, j, 1), j, n - j);
        kriging_covariances(lower, lower);
        for (int i = 0; i <= j; i++) AT(k->root, i, j) = i == j ? 1 + k->nugget : 0;
    }
    const struct blas_call call = blas_enter();
    const bool regular = !LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', n, k->root.data, n) &&
                         !LAPACKE_dtrtri_work(LAPACK_COL_MAJOR, 'L', 'N', n, k->root.data, n);
    blas_leave(call);
    memset(k->ones, 0, (size_t)n * sizeof *k->ones);
    for (int j = 0; j < n; j++)
        for (int i = j; i < n; i++) k->ones[i] += AT(k->root, i, j);
    k->ones_square = dot(k->ones, k->ones, n);
    return regular && isfinite(k->ones_square);
}

void kriging_factor_surely(struct kriging *k, struct kernel *kernel, struct matrix nodes)
{
    while (!kriging_factor(k, kernel, nodes) && kernel->numbers[0] < 0) kernel->numbers[0] += 2;
}

static void times_root(const struct kriging *k, struct matrix m, bool transposed)
{
    const struct blas_call call = blas_enter();
    cblas_dtrmm(CblasColMajor, CblasRight, CblasLower, transposed ? CblasTrans : CblasNoTrans,
                CblasNonUnit, (int)m.rows, (int)m.columns, 1, k->root.data, (int)k->root.stride,
                m.data, (int)m.stride);
    blas_leave(call);
}

void kriging_solve(const struct kriging *k, struct matrix data, double *means)
{
    /* The first node's values are taken out beforehand, since the root magnifies the rounding of a
     * large constant. */
    for (int64_t t = 0; t < data.rows; t++) means[t] = AT(data, t, 0);
    for (int64_t i = 0; i < data.columns; i++)
        for (int64_t t = 0; t < data.rows; t++) AT(data, t, i) -= means[t];
    times_root(k, data, true);
    for (int64_t t = 0; t < data.rows; t++) {
        double mean = 0;
        for (int64_t i = 0; i < data.columns; i++) mean += AT(data, t, i) * k->ones[i];
        mean /= k->ones_square;
        for (int64_t i = 0; i < data.columns; i++) AT(data, t, i) -= mean * k->ones[i];
        means[t] += mean;
    }
    times_root(k, data, false);
}

void kriging_precisions(const struct kriging *k, double *precisions)
{
    for (int64_t i = 0, n = k->root.rows; i < n; i++) {
        const double *column = &AT(k->root, i, i), along = dot(column, k->ones + i, n - i);
        /* No variance exceeds that of the difference of two unrelated points. */
        precisions[i] = fmax(dot(column, column, n - i) - along * along / k->ones_square,
                             0.5 / (1 + k->nugget));
    }
}

WIDEST static void find_distances(const struct kriging *k, struct matrix points,
                                  struct matrix squares)
{
    double places[MAX_PARAMETERS][AT_ONCE];
    for (int64_t first = 0; first < points.columns; first += AT_ONCE) {
        const int64_t count = min64(AT_ONCE, points.columns - first);
        for (int64_t p = 0; p < count; p++)
            kriging_place(k, &AT(points, 0, first + p), &places[0][p], AT_ONCE);
        for (int64_t i = 0; i < k->places.rows; i++) {
            double *restrict sums = &AT(squares, first, i);
            for (int64_t p = 0; p < count; p++) sums[p] = 0;
            for (int64_t j = 0; j < k->places.columns; j++) {
                const double node = AT(k->places, i, j);
                for (int64_t p = 0; p < count; p++)
                    sums[p] += (places[j][p] - node) * (places[j][p] - node);
            }
        }
    }
}

void kriging_distances(const struct kriging *k, struct matrix points, struct matrix squares)
{
    find_distances(k, points, squares);
}

/* exp(-r), to rounding, in a form that the compiler can take for several r at once; the C library's
 * takes most of a prediction's time. It is 2^-n times the series of what is left. */
static inline double decay(double r)
{
    const double rounder = 0x1.8p52, shifted = rounder - r * M_LOG2E, n = rounder - shifted,
                 x = (n * 0x1.62e42feep-1 - r) + n * 0x1.a39ef35793c76p-33, x2 = x * x,
                 x4 = x2 * x2;
    const double low = x + x2 * (1.0 / 2 + x * (1.0 / 6)),
                 middle = 1.0 / 24 + x * (1.0 / 120) + x2 * (1.0 / 720 + x * (1.0 / 5040)),
                 high = 1.0 / 40320 + x * (1.0 / 362880) +
                        x2 * (1.0 / 3628800 + x * (1.0 / 39916800)) +
                        x4 * (1.0 / 479001600 + x * (1.0 / 6227020800));
    uint64_t bits;
    double scale;
    memcpy(&bits, &shifted, sizeof bits);
    bits = (bits + 1023) << 52;
    memcpy(&scale, &bits, sizeof scale);
    return scale * (1 + (low + x4 * (middle + x4 * high)));
}

WIDEST static void find_covariances(struct matrix squares, struct matrix covariances)
{
    const double farthest = 1e4; /* where the covariance is nothing, and 2^-n still a double */
    for (int64_t i = 0; i < squares.columns; i++) {
        double *own = &AT(covariances, 0, i);
        for (int64_t p = 0; p < squares.rows; p++)
            own[p] = AT(squares, p, i) < farthest ? AT(squares, p, i) : farthest;
#pragma omp simd
        for (int64_t p = 0; p < squares.rows; p++) {
            const double r = sqrt(5 * own[p]);
            own[p] = (1 + r + r * r * (1.0 / 3)) * decay(r);
        }
    }
}

void kriging_covariances(struct matrix squares, struct matrix covariances)
{
    find_covariances(squares, covariances);
}

void kriging_whiten(const struct kriging *k, struct matrix covariances, double *variances)
{
    times_root(k, covariances, true);
    for (int64_t first = 0; first < covariances.rows; first += AT_ONCE) {
        const int64_t count = min64(AT_ONCE, covariances.rows - first);
        double squares[AT_ONCE] = {0}, alongs[AT_ONCE] = {0};
        for (int64_t i = 0; i < covariances.columns; i++)
            for (int64_t p = 0; p < count; p++) {
                squares[p] += AT(covariances, first + p, i) * AT(covariances, first + p, i);
                alongs[p] += AT(covariances, first + p, i) * k->ones[i];
            }
        for (int64_t p = 0; p < count; p++)
            variances[first + p] =
                k->nugget + fmax(0, 1 - squares[p]) + pow(1 - alongs[p], 2) / k->ones_square;
    }
}

void kriging_weights(const struct kriging *k, const double *point, double *weights)
{
    const int64_t n = k->root.rows, d = k->places.columns;
    const struct matrix row = packed_matrix(weights, 1, n);
    double own[MAX_PARAMETERS];
    memcpy(own, point, (size_t)d * sizeof *own);
    kriging_distances(k, packed_matrix(own, d, 1), row);
    kriging_covariances(row, row);
    times_root(k, row, true);
    const double lacking = (1 - dot(weights, k->ones, n)) / k->ones_square;
    for (int64_t i = 0; i < n; i++) weights[i] += lacking * k->ones[i];
    times_root(k, row, false);
}
