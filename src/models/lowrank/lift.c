/* All initial states lie in a subspace of small dimension r, so their values at r probe particles
 * give their coordinates in it. The SVD of those coordinates then gives the cotangent lift. */
#include "lift.h"

#include "shared/dense/pivoting.h"

enum { CHUNK = 8192 }; /* members at a time */

struct lifter {
    const struct problem *problem;
    struct loader loader;
    int64_t *probes;
    struct matrix probed[2]; /* x and v of a chunk, a row for each member */
    struct matrix fit;       /* from probed values to coordinates */
    struct matrix stack;     /* what earlier chunks reduce to, and below it a chunk's coordinates */
    struct matrix work;      /* of pivoting on the span */
    struct matrix right, host_right, to_coefficients;
    double *values, *host_values;
};

static int64_t carried_rows(const struct lifter *l)
{
    return ceil_div(l->fit.rows, ROW_PADDING) * ROW_PADDING;
}

static struct lifter lifter_create(struct arena *arena, const struct problem *problem, int64_t r,
                                   int64_t rank)
{
    const int64_t chunk = min64(CHUNK, problem->ensemble.count);
    struct lifter l = {.problem = problem, .loader = loader_create(arena, problem, chunk)};
    l.probes = arena_backend(arena, r, sizeof *l.probes);
    for (int i = 0; i < 2; i++) l.probed[i] = arena_matrix(arena, chunk, r);
    l.fit = arena_matrix(arena, r, r);
    l.stack = arena_matrix(arena, carried_rows(&l) + chunk, r);
    l.right = arena_matrix(arena, r, r);
    l.host_right = arena_host_matrix(arena, carried_rows(&l), r);
    l.to_coefficients = arena_matrix(arena, r, rank);
    l.values = arena_backend(arena, r, sizeof *l.values);
    l.host_values = arena_host(arena, r, sizeof *l.host_values);
    l.work = state_matrix(arena, problem, r + 1);
    arena_count_svd(arena, l.stack.rows, r);
    /* Processes exchange the span's rows at the probes, their indices, and the pivoting state. */
    arena_count_shared(arena,
                       (double)(padded_stride(r) * (r + 3) + ceil_div(l.work.rows, PIVOT_CHUNK)));
    return l;
}

/* Loads a chunk of members at the probe particles only, and returns how many it loaded. */
static int64_t probe_chunk(const struct lifter *l, int64_t first)
{
    const int64_t count = min64(CHUNK, l->problem->ensemble.count - first);
    load_particles(&l->loader, ensemble_slice(l->problem->ensemble, first, count), l->probes,
                   rows_of(l->probed[0], 0, count), rows_of(l->probed[1], 0, count));
    return count;
}

/* Adds a chunk's coordinates to the running SVD. The earlier rows are replaced by their singular
 * values times their right singular vectors, which changes neither of those. */
static void fold_in(const struct lifter *l, struct matrix probed)
{
    struct backend *backend = l->problem->backend;
    const int64_t r = l->fit.rows, carried = carried_rows(l);
    upload_matrix(backend, l->stack, l->host_right);
    RUN(backend, combine, .in = probed, .factor = l->fit,
        .out = rows_of(l->stack, carried, probed.rows), .scale = 1);
    RUN(backend, svd, .a = rows_of(l->stack, 0, carried + probed.rows), .right = l->right,
        .values = l->values);
    download_matrix(backend, l->host_right, l->right);
    download(backend, l->host_values, l->values, r, sizeof(double));
    for (int64_t j = 0; j < r; j++)
        for (int64_t k = 0; k < r; k++) AT(l->host_right, k, j) *= l->host_values[k];
}

static void project(const struct lifter *l, struct matrix span, const struct state *state)
{
    struct backend *backend = l->problem->backend;
    const int64_t members = l->problem->ensemble.count;
    for (int64_t first = 0; first < members; first += CHUNK) {
        const int64_t count = probe_chunk(l, first);
        for (int i = 0; i < 2; i++) fold_in(l, rows_of(l->probed[i], 0, count));
    }
    const struct matrix leading = rows_of(l->right, 0, state->rank);
    RUN(backend, combine, .in = span, .factor = leading, .transposed = true, .out = state->basis,
        .scale = 1);
    RUN(backend, combine, .in = l->fit, .factor = leading, .transposed = true,
        .out = l->to_coefficients, .scale = 1);
    for (int64_t first = 0; first < members; first += CHUNK) {
        const int64_t count = members <= CHUNK ? members : probe_chunk(l, first);
        for (int i = 0; i < 2; i++)
            RUN(backend, combine, .in = rows_of(l->probed[i], 0, count),
                .factor = l->to_coefficients, .out = rows_of(i ? state->w : state->y, first, count),
                .scale = 1);
    }
}

/* Projects every member on the basis in full. Particles that the caller supplies may lie outside
 * the span, and the probes would then give wrong coefficients. */
static void project_given(const struct lifter *l, const struct state *state, struct matrix pair)
{
    for (int64_t s = 0; s < state->y.rows; s++) {
        load_particles(&l->loader, ensemble_slice(l->problem->ensemble, s, 1), NULL,
                       columns_of(pair, 0, 1), columns_of(pair, 1, 1));
        weigh_by_mass(l->problem, columns_of(pair, 0, 2));
        for (int i = 0; i < 2; i++)
            RUN(l->problem->backend, gram, .left = columns_of(pair, i, 1), .right = state->basis,
                .out = rows_of(i ? state->w : state->y, s, 1));
    }
}

/* The span is first grown, and then used, so the peak is the larger of the two. */
static struct footprint footprint_with(const struct problem *problem, int64_t capacity)
{
    struct arena plan = {.backend = problem->backend, .planning = true};
    state_matrix(&plan, problem, capacity);
    lifter_create(&plan, problem, capacity, MAX_RANK);
    return footprint_larger(plan.bytes, span_footprint(problem, capacity));
}

static double growth_to(const struct problem *problem, int64_t capacity)
{
    return footprint_with(problem, capacity).backend - lift_footprint(problem).backend;
}

struct footprint lift_footprint(const struct problem *problem)
{
    return footprint_with(problem, USUAL_VECTORS);
}

double lift_largest_growth(const struct problem *problem)
{
    return growth_to(problem, span_largest_capacity(problem));
}

struct span lift_span(const struct problem *problem, struct rank_wish wish)
{
    return span_create(problem, wish, growth_to);
}

void cotangent_lift(const struct problem *problem, struct span span, const struct state *state)
{
    struct backend *backend = problem->backend;
    struct arena arena = {.backend = backend};
    const int64_t r = span.vectors.columns;
    const struct lifter l = lifter_create(&arena, problem, r, state->rank);
    if (arena_ready(&arena)) {
        RUN(backend, pivot, .source = span.vectors, .work = l.work, .chosen = l.probes,
            .count = (int)r);
        /* The probes are loaded as they are, without their masses. */
        const struct matrix unweighed = columns_of(l.work, 0, r);
        copy_matrix(backend, unweighed, span.vectors);
        unweigh_by_mass(problem, unweighed);
        RUN(backend, sample, .coordinates = unweighed, .chosen = l.probes, .fit = l.fit);
        project(&l, span.vectors, state);
        if (problem->plasma->is_given) project_given(&l, state, l.work);
    }
    arena_free(&span.arena);
    arena_free(&arena);
}
