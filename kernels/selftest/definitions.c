/* The algebra here is plain loops on the host, so that it shares nothing with what it checks. */
#include "definitions.h"

#include "backend_pair.h"
#include "shared/philox.h"

/* After a failure, these helpers return matrices without rows, on which every loop is empty. */
static struct matrix zeros(struct arena *arena, int64_t rows, int64_t columns)
{
    const struct matrix m = arena_host_matrix(arena, rows, columns);
    return arena_ready(arena) ? m : (struct matrix){0};
}

static struct matrix seeded(struct arena *arena, int64_t rows, int64_t columns, uint64_t seed)
{
    const struct matrix m = zeros(arena, rows, columns);
    for (int64_t e = 0; e < m.rows * m.columns; e++)
        m.data[e] = (2 * uniform(seed, STREAM_DESIGN, (uint64_t)e) - 1) / sqrt((double)rows);
    return m;
}

enum { PLAIN, TRANSPOSE_FIRST, TRANSPOSE_SECOND };

static struct matrix product(struct arena *arena, struct matrix a, struct matrix b, int form)
{
    const bool first = form == TRANSPOSE_FIRST, second = form == TRANSPOSE_SECOND;
    const struct matrix m = zeros(arena, first ? a.columns : a.rows, second ? b.rows : b.columns);
    for (int64_t e = 0; a.data && b.data && e < m.rows * m.columns; e++)
        for (int64_t k = 0, i = e % m.rows, j = e / m.rows; k < (first ? a.rows : a.columns); k++)
            m.data[e] += (first ? AT(a, k, i) : AT(a, i, k)) * (second ? AT(b, j, k) : AT(b, k, j));
    return m;
}

static struct matrix to_backend(struct arena *arena, struct matrix host)
{
    if (!arena_ready(arena)) return host;
    const struct matrix m = arena_matrix(arena, host.rows, host.columns);
    upload_matrix(arena->backend, m, host);
    return m;
}

static struct matrix to_host(struct arena *arena, struct matrix from)
{
    const struct matrix m = zeros(arena, from.rows, from.columns);
    download_matrix(arena->backend, m, from);
    return m;
}

static double gap(const struct arena *arena, struct matrix got, struct matrix wanted)
{
    return arena_ready(arena) ? distance(got, wanted) : NAN;
}

/* How far a^T a is from the identity, or from the diagonal matrix of the squares of `roots`. */
static double overlap_gap(struct arena *arena, struct matrix a, const double *roots)
{
    const struct matrix overlap = product(arena, a, a, TRANSPOSE_FIRST),
                        wanted = zeros(arena, a.columns, a.columns);
    for (int64_t k = 0; k < wanted.rows; k++) AT(wanted, k, k) = roots ? roots[k] * roots[k] : 1;
    return gap(arena, overlap, wanted);
}

/* A random frame whose first `rank` columns are orthonormal: they are those of a reflection. */
static struct matrix seeded_frame(struct arena *arena, int64_t rank)
{
    const int64_t rows = 3 * rank + 2;
    const struct matrix normal = seeded(arena, rows, 1, 1),
                        frame = seeded(arena, rows, 3 * rank, 2);
    for (int64_t j = 0; j < rank; j++)
        for (int64_t i = 0; i < frame.rows; i++)
            AT(frame, i, j) = (i == j) - 2 * normal.data[i] * normal.data[j] /
                                             dot(normal.data, normal.data, rows);
    return frame;
}

static struct matrix retracted(struct arena *arena, struct matrix frame, int64_t rank, int rates)
{
    const int64_t used = (rates + 1) * rank;
    const struct matrix overlap = to_backend(arena, product(arena, frame, frame, TRANSPOSE_FIRST)),
                        factor = arena_matrix(arena, used, rank);
    RUN(arena->backend, retract, .overlap = overlap, .factor = factor);
    return product(arena, columns_of(frame, 0, used), to_host(arena, factor), PLAIN);
}

/* The Cayley transform H of the basis B along `step` times the rate A solves
 * H - B = step (K B^T - B K^T) (H + B) / 2, where K is the part of A that is orthogonal to B. */
static double cayley_gap(struct arena *arena, struct matrix frame, struct matrix moved, double step)
{
    const int64_t n = moved.columns;
    const struct matrix basis = columns_of(frame, 0, n), rate = columns_of(frame, n, n),
                        wanted = zeros(arena, frame.rows, n),
                        k = product(arena, basis, product(arena, basis, rate, TRANSPOSE_FIRST),
                                    PLAIN);
    for (int64_t e = 0; e < k.rows * k.columns; e++) k.data[e] = rate.data[e] - k.data[e];
    const struct matrix half = product(arena, k, basis, TRANSPOSE_SECOND);
    for (int64_t e = 0; half.data && e < wanted.rows * n; e++) {
        const int64_t i = e % wanted.rows, j = e / wanted.rows;
        wanted.data[e] = basis.data[e];
        for (int64_t l = 0; l < wanted.rows; l++)
            wanted.data[e] +=
                step / 2 * (AT(half, i, l) - AT(half, l, i)) * (AT(moved, l, j) + AT(basis, l, j));
    }
    return gap(arena, moved, wanted);
}

double retract_residual(struct backend *backend, int64_t rank)
{
    struct arena arena = {.backend = backend};
    const struct matrix frame = seeded_frame(&arena, rank);
    double residual = NAN;
    if (arena_ready(&arena)) {
        residual = cayley_gap(&arena, frame, retracted(&arena, frame, rank, 1), 1);
        residual = worse(residual, overlap_gap(&arena, retracted(&arena, frame, rank, 2), NULL));
        /* If the second rate is zero, Heun's step is half of Euler's. */
        for (int64_t j = 2 * rank; j < 3 * rank; j++)
            for (int64_t i = 0; i < frame.rows; i++) AT(frame, i, j) = 0;
        residual =
            worse(residual, cayley_gap(&arena, frame, retracted(&arena, frame, rank, 2), 0.5));
    }
    arena_free(&arena);
    return residual;
}

double reorthonormalise_residual(struct backend *backend, int64_t rank)
{
    struct arena arena = {.backend = backend};
    const int64_t particles = 4 * rank + 3, members = rank + 2;
    const struct matrix basis = seeded(&arena, particles, rank, 3),
                        yw[2] = {seeded(&arena, members, rank, 4),
                                 seeded(&arena, members, rank, 5)};
    const struct reorthonormalise_args args = {
        to_backend(&arena, product(&arena, basis, basis, TRANSPOSE_FIRST)),
        to_backend(&arena, basis), to_backend(&arena, yw[0]), to_backend(&arena, yw[1])};
    RUN_WITH(backend, reorthonormalise, &args);
    const struct matrix new_basis = to_host(&arena, args.basis);
    double residual = overlap_gap(&arena, new_basis, NULL);
    for (int k = 0; k < 2; k++) {
        const struct matrix new_yw = to_host(&arena, k ? args.w : args.y),
                            before = product(&arena, basis, yw[k], TRANSPOSE_SECOND),
                            after = product(&arena, new_basis, new_yw, TRANSPOSE_SECOND);
        residual = worse(residual, gap(&arena, after, before));
    }
    arena_free(&arena);
    return residual;
}

double svd_residual(struct backend *backend, int64_t rank)
{
    struct arena arena = {.backend = backend};
    const struct matrix a = seeded(&arena, 2 * rank + 3, rank, 6), copy = to_backend(&arena, a),
                        right = arena_matrix(&arena, rank, rank),
                        values = arena_matrix(&arena, rank, 1);
    RUN(backend, svd, .a = copy, .right = right, .values = values.data);
    const struct matrix rows = to_host(&arena, right), sigma = to_host(&arena, values);
    double residual =
        worse(overlap_gap(&arena, rows, NULL),
              overlap_gap(&arena, product(&arena, a, rows, TRANSPOSE_SECOND), sigma.data));
    for (int64_t k = 0; k < sigma.rows; k++)
        if (sigma.data[k] < (k + 1 < rank ? sigma.data[k + 1] : 0)) residual = worse(residual, 1);
    arena_free(&arena);
    return residual;
}
