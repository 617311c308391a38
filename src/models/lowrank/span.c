#include "span.h"

enum { BATCH = 8, FEWEST_MEMBERS = 24, MAX_TAKEN_MEMBERS = 128 };
enum { MAX_VECTORS = 2 * MAX_TAKEN_MEMBERS + MAX_RANK };

/* A component below this fraction of a vector's norm is rounding error. */
#define ROUNDING 1e-13
/* The span's relative error may be this fraction of the error of truncating to the rank. */
#define MARGIN 1e-3

struct spanner {
    const struct problem *problem;
    span_growth *extra_bytes;
    struct span span;
    struct loader loader;
    struct matrix x, v;     /* of a batch */
    struct matrix products; /* of a vector with the span and itself */
    struct matrix seen;     /* on the host: a row of coordinates for each vector offered */
    struct matrix work, right;
    struct matrix points; /* a column of coordinates for each member */
    double *distance;     /* squared, from each member to the nearest loaded one */
    int64_t farthest;
};

static void make_room(struct spanner *g)
{
    struct span *span = &g->span;
    if (span->vectors.columns < span->capacity) return;
    struct arena larger = {.backend = span->arena.backend};
    span->capacity = min64(2 * span->capacity, MAX_VECTORS);
    const double extra = g->extra_bytes(g->problem, span->capacity);
    if (extra > g->problem->spare_bytes)
        backend_fail(larger.backend, PICROM_NO_MEMORY,
                     "the initial states vary so much that reducing them needs %s more; raise "
                     "memory_limit, or narrow the parameters' ranges",
                     byte_size(extra).text);
    const struct matrix vectors = state_matrix(&larger, g->problem, span->capacity);
    copy_matrix(larger.backend, vectors, span->vectors);
    arena_free(&span->arena);
    span->arena = larger;
    span->vectors = columns_of(vectors, 0, span->vectors.columns);
}

/* Adds a vector to the span by Gram-Schmidt with reorthogonalisation. Returns the fraction of its
 * norm that lay outside the span, or NaN if it is not finite. */
static double absorb(struct spanner *g, struct matrix vector)
{
    struct backend *backend = g->problem->backend;
    make_room(g);
    const struct matrix old = g->span.vectors, next = columns_of(old, old.columns, 1);
    const struct matrix products = rows_of(g->products, 0, old.columns + 1);
    const int64_t row = g->seen.rows++, r = old.columns;
    double found[MAX_VECTORS + 1] = {0}, whole = 0;
    copy_matrix(backend, next, vector);
    for (int pass = 0; pass < 3; pass++) {
        RUN(backend, gram, .left = columns_of(old, 0, r + 1), .right = next, .out = products);
        download(backend, found, products.data, r + 1, sizeof *found);
        if (pass == 0) whole = found[r];
        if (pass == 2 || r == 0 || found[r] <= ROUNDING * ROUNDING * whole) break;
        for (int64_t j = 0; j < r; j++) AT(g->seen, row, j) += found[j];
        RUN(backend, combine, .in = old, .factor = rows_of(products, 0, r), .out = next,
            .scale = -1, .add = true);
    }
    if (!(found[r] > ROUNDING * ROUNDING * whole)) return isfinite(whole) ? 0 : NAN;
    AT(g->seen, row, r) = sqrt(found[r]);
    upload(backend, products.data, &(double){1 / sqrt(found[r])}, 1, sizeof(double));
    RUN(backend, combine, .in = next, .factor = rows_of(products, 0, 1), .out = next, .scale = 1);
    g->span.vectors.columns++;
    return sqrt(found[r] / whole);
}

/* Takes the member that is farthest in parameter space from all those taken before. */
static int64_t take_farthest(struct spanner *g)
{
    const int64_t taken = g->farthest;
    double largest = -1;
    g->distance[taken] = -1;
    for (int64_t s = 0; s < g->points.columns; s++) {
        double square = 0;
        for (int64_t j = 0; j < g->points.rows; j++) {
            const double gap = AT(g->points, j, s) - AT(g->points, j, taken);
            square += gap * gap;
        }
        if (square < g->distance[s]) g->distance[s] = square;
        if (g->distance[s] <= largest) continue;
        largest = g->distance[s];
        g->farthest = s;
    }
    return taken;
}

/* Loads `count` more members and adds their x and v to the span. Returns the largest fraction of
 * any of those vectors that lay outside it. */
static double absorb_batch(struct spanner *g, int64_t count)
{
    struct arena arena = {.backend = g->problem->backend};
    int64_t members[BATCH];
    double worst = 0;
    for (int64_t s = 0; s < count; s++) members[s] = take_farthest(g);
    load_particles(&g->loader, ensemble_subset(g->problem->ensemble, members, count, &arena), NULL,
                   columns_of(g->x, 0, count), columns_of(g->v, 0, count));
    weigh_by_mass(g->problem, columns_of(g->x, 0, count));
    weigh_by_mass(g->problem, columns_of(g->v, 0, count));
    for (int64_t i = 0; i < 2 * count && work_goes_on(arena.backend, "loading", NAN); i++) {
        const double lacked = absorb(g, columns_of(i % 2 ? g->v : g->x, i / 2, 1));
        if (isnan(lacked))
            backend_fail(arena.backend, PICROM_NON_FINITE,
                         "member %lld is not finite at time 0; check its drifts and spreads",
                         (long long)members[i / 2]);
        worst = fmax(worst, lacked);
    }
    arena_free(&arena);
    return worst;
}

/* Sets the span's rank for the vectors seen so far, and returns the relative error of the best
 * basis of that rank. */
static double choose_rank(struct spanner *g, struct rank_wish wish)
{
    struct backend *backend = g->problem->backend;
    const int64_t r = g->span.vectors.columns;
    const struct matrix work = corner(g->work, g->seen.rows, r);
    double values[MAX_VECTORS] = {0}, lost = 0, all = 0;
    upload_matrix(backend, work, columns_of(g->seen, 0, r));
    RUN(backend, svd, .a = work, .right = g->right, .values = g->products.data);
    download(backend, values, g->products.data, r, sizeof *values);
    for (int64_t j = 0; j < r; j++) all += values[j] * values[j];
    int64_t rank = max64(r, wish.least);
    for (; rank > wish.least; rank--) {
        const double more = lost + values[rank - 1] * values[rank - 1];
        if (rank <= wish.most && more > wish.error * wish.error * all) break;
        lost = more;
    }
    g->span.rank = rank;
    return sqrt(lost / all);
}

static void absorb_members(struct spanner *g, struct rank_wish wish)
{
    const int64_t members = g->problem->ensemble.count;
    find_points(g->problem->ensemble, g->points);
    for (int64_t s = 0; s < members; s++) g->distance[s] = INFINITY;
    for (int64_t loaded = 0; loaded < members && !g->problem->backend->failure.status;) {
        const int64_t count = min64(BATCH, members - loaded);
        const double missed = absorb_batch(g, count);
        loaded += count;
        /* The caller's particles need not vary smoothly, so a batch says nothing about the rest. */
        const bool given = g->problem->plasma->is_given;
        if (loaded < (given ? MAX_TAKEN_MEMBERS : FEWEST_MEMBERS) || loaded == members) continue;
        if (missed <= fmax(100 * ROUNDING, MARGIN * choose_rank(g, wish))) return;
        if (loaded < MAX_TAKEN_MEMBERS) continue;
        text_add(g->problem->warnings,
                 "the initial states are not of low rank (a varying beam fraction never is): after "
                 "%d members, "
                 "others were still missed by %.1e; check the error with `picrom compare`\n",
                 MAX_TAKEN_MEMBERS, missed);
        return;
    }
}

/* The data may have a lower rank than the basis. Gaussian random vectors make up the difference. */
static void complete(struct spanner *g, int64_t rank)
{
    struct backend *backend = g->problem->backend;
    const struct maxwellian unit = {.fraction = 1, .spread = 1};
    const struct matrix x = columns_of(g->x, 0, 1), v = columns_of(g->v, 0, 1);
    upload(backend, g->loader.beams, &unit, 1, sizeof unit);
    for (uint64_t seed = 1; g->span.vectors.columns < rank && !backend->failure.status; seed++) {
        RUN(backend, load, .mesh = *mesh_of(g->problem), .amplitudes = g->loader.amplitudes,
            .beams = g->loader.beams, .beam_count = 1, .periods = 1, .random = true, .seed = seed,
            .x = x, .v = v);
        g->seen.rows = 0;
        absorb(g, v);
    }
}

static struct spanner spanner_create(struct arena *arena, const struct problem *problem)
{
    const int64_t batch = min64(BATCH, problem->ensemble.count);
    struct spanner g = {.problem = problem, .loader = loader_create(arena, problem, batch)};
    g.x = state_matrix(arena, problem, batch);
    g.v = state_matrix(arena, problem, batch);
    g.products = arena_matrix(arena, MAX_VECTORS + 1, 1);
    g.seen = rows_of(arena_host_matrix(arena, MAX_VECTORS, MAX_VECTORS), 0, 0);
    g.work = arena_matrix(arena, MAX_VECTORS, MAX_VECTORS);
    g.right = arena_matrix(arena, MAX_VECTORS, MAX_VECTORS);
    g.points = arena_host_matrix(arena, problem->ensemble.design->parameter_count,
                                 problem->ensemble.count);
    g.distance = arena_host(arena, problem->ensemble.count, sizeof *g.distance);
    arena_count_svd(arena, MAX_VECTORS, MAX_VECTORS);
    return g;
}

int64_t span_largest_capacity(const struct problem *problem)
{
    _Static_assert(MAX_RANK - USUAL_VECTORS <= 0, "completing the span must not enlarge its room");
    const int64_t needed = 2 * min64(problem->ensemble.count, MAX_TAKEN_MEMBERS);
    int64_t capacity = USUAL_VECTORS;
    while (capacity < needed) capacity *= 2;
    return capacity;
}

struct footprint span_footprint(const struct problem *problem, int64_t capacity)
{
    struct arena plan = {.backend = problem->backend, .planning = true};
    spanner_create(&plan, problem);
    state_matrix(&plan, problem, capacity);
    if (capacity > USUAL_VECTORS) state_matrix(&plan, problem, capacity / 2);
    return plan.bytes;
}

struct span span_create(const struct problem *problem, struct rank_wish wish, span_growth *growth)
{
    struct arena arena = {.backend = problem->backend};
    struct spanner g = spanner_create(&arena, problem);
    g.extra_bytes = growth;
    g.span = (struct span){
        .arena = {.backend = problem->backend}, .capacity = USUAL_VECTORS, .rank = wish.least};
    g.span.vectors = columns_of(state_matrix(&g.span.arena, problem, USUAL_VECTORS), 0, 0);
    if (arena_ready(&arena)) {
        absorb_members(&g, wish);
        if (wish.most > wish.least) choose_rank(&g, wish);
        complete(&g, g.span.rank);
    }
    arena_free(&arena);
    return g.span;
}
