/* All algebra here is plain loops on the host, so that it shares nothing with what it checks. */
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

static struct matrix identity(struct arena *arena, int64_t n)
{
    const struct matrix m = zeros(arena, n, n);
    for (int64_t k = 0; k < m.rows; k++) AT(m, k, k) = 1;
    return m;
}

static struct matrix transposed(struct arena *arena, struct matrix a)
{
    if (!a.data) return a;
    const struct matrix m = zeros(arena, a.columns, a.rows);
    for (int64_t j = 0; j < m.columns; j++)
        for (int64_t i = 0; i < m.rows; i++) AT(m, i, j) = AT(a, j, i);
    return m;
}

/* a + scale b */
static struct matrix sum(struct arena *arena, struct matrix a, double scale, struct matrix b)
{
    if (!a.data || !b.data) return (struct matrix){0};
    const struct matrix m = zeros(arena, a.rows, a.columns);
    for (int64_t j = 0; j < m.columns; j++)
        for (int64_t i = 0; i < m.rows; i++) AT(m, i, j) = AT(a, i, j) + scale * AT(b, i, j);
    return m;
}

static struct matrix product(struct arena *arena, struct matrix a, struct matrix b)
{
    if (!a.data || !b.data) return (struct matrix){0};
    const struct matrix m = zeros(arena, a.rows, b.columns);
    for (int64_t j = 0; j < m.columns; j++)
        for (int64_t k = 0; k < a.columns; k++)
            for (int64_t i = 0; i < m.rows; i++) AT(m, i, j) += AT(a, i, k) * AT(b, k, j);
    return m;
}

/* a^T a */
static struct matrix overlap_of(struct arena *arena, struct matrix a)
{
    return product(arena, transposed(arena, a), a);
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

static double orthonormality_gap(struct arena *arena, struct matrix basis)
{
    const struct matrix overlap = overlap_of(arena, basis), wanted = identity(arena, basis.columns);
    return gap(arena, overlap, wanted);
}

/* A random frame whose first `rank` columns are orthonormal: they are those of a reflection. */
static struct matrix seeded_frame(struct arena *arena, int64_t rank)
{
    const int64_t rows = 3 * rank + 2;
    const struct matrix normal = seeded(arena, rows, 1, 1), square = overlap_of(arena, normal),
                        frame = seeded(arena, rows, 3 * rank, 2);
    for (int64_t j = 0; j < rank; j++)
        for (int64_t i = 0; i < frame.rows; i++)
            AT(frame, i, j) = (i == j) - 2 * normal.data[i] * normal.data[j] / square.data[0];
    return frame;
}

static struct matrix retracted(struct arena *arena, struct matrix frame, int64_t rank, int rates)
{
    const int64_t used = (rates + 1) * rank;
    const struct matrix overlap = to_backend(arena, overlap_of(arena, frame)),
                        factor = arena_matrix(arena, used, rank);
    RUN(arena->backend, retract, .overlap = overlap, .factor = factor);
    return product(arena, columns_of(frame, 0, used), to_host(arena, factor));
}

/* The Cayley transform H of the basis B along `step` times the rate A solves
 * H - B = step (A B^T - B A^T) (H + B) / 2, if A is orthogonal to B. */
static double cayley_gap(struct arena *arena, struct matrix frame, struct matrix moved, double step)
{
    const struct matrix basis = columns_of(frame, 0, moved.columns),
                        raw = columns_of(frame, moved.columns, moved.columns),
                        across = transposed(arena, basis);
    const struct matrix along = product(arena, basis, product(arena, across, raw)),
                        half = product(arena, sum(arena, raw, -1, along), across),
                        generator = sum(arena, half, -1, transposed(arena, half)),
                        change = product(arena, generator, sum(arena, moved, 1, basis)),
                        wanted = sum(arena, basis, step / 2, change);
    return gap(arena, moved, wanted);
}

double retract_residual(struct backend *backend, int64_t rank)
{
    struct arena arena = {.backend = backend};
    const struct matrix frame = seeded_frame(&arena, rank);
    double residual = NAN;
    if (arena_ready(&arena)) {
        residual = cayley_gap(&arena, frame, retracted(&arena, frame, rank, 1), 1);
        residual = worse(residual, orthonormality_gap(&arena, retracted(&arena, frame, rank, 2)));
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
    const struct reorthonormalise_args args = {to_backend(&arena, overlap_of(&arena, basis)),
                                               to_backend(&arena, basis), to_backend(&arena, yw[0]),
                                               to_backend(&arena, yw[1])};
    RUN_WITH(backend, reorthonormalise, &args);
    const struct matrix new_basis = to_host(&arena, args.basis);
    double residual = orthonormality_gap(&arena, new_basis);
    for (int k = 0; k < 2; k++) {
        const struct matrix new_yw = to_host(&arena, k ? args.w : args.y),
                            before = product(&arena, basis, transposed(&arena, yw[k])),
                            after = product(&arena, new_basis, transposed(&arena, new_yw));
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
    const struct matrix v = transposed(&arena, to_host(&arena, right)),
                        diagonalised = overlap_of(&arena, product(&arena, a, v)),
                        sigma = to_host(&arena, values), squares = zeros(&arena, rank, rank);
    double residual = orthonormality_gap(&arena, v), previous = INFINITY;
    for (int64_t k = 0; sigma.data && squares.data && k < rank; k++) {
        if (sigma.data[k] < 0 || sigma.data[k] > previous) residual = worse(residual, 1);
        previous = sigma.data[k];
        AT(squares, k, k) = previous * previous;
    }
    residual = worse(residual, gap(&arena, diagonalised, squares));
    arena_free(&arena);
    return residual;
}
