#include "rank_update.h"

/* The indicator's growth is measured from at least this value. An exact initial state would
 * otherwise add a vector at every step. */
#define INDICATOR_FLOOR 1e-6
/* The error's directions come from its Gram matrix, whose eigenvalues below this fraction of the
 * largest are rounding error. */
#define GRAM_FLOOR 1e-10
/* A direction whose singular value is a smaller fraction of the largest is lost in the rounding of
 * that Gram matrix. A basis that holds one turns without bound. */
#define WEAKEST_DIRECTION 1e-7
/* With gamma 0 a new direction starts with zero coefficients, so no direction is removed for this
 * long after an update. */
#define GRACE_TIME 1.0

/* The highest rank of any state, which for a growing rank is a widened one. */
static int64_t widest_rank(const struct indicator *indicator)
{
    const struct method *method = indicator->method;
    if (!method->grows) return method->max_rank;
    return min64(min64(MAX_RANK, mesh_of(indicator->problem)->total),
                 method->max_rank + 2 * indicator->samples.count);
}

struct rank_adaptor rank_adaptor_create(struct arena *arena, const struct indicator *indicator)
{
    const struct problem *problem = indicator->problem;
    const int64_t columns = 2 * indicator->samples.count, rank = widest_rank(indicator);
    const int64_t size = max64(columns, 2 * rank);
    struct rank_adaptor r = {.indicator = indicator,
                             .reference = fmax(indicator->value, INDICATOR_FLOOR)};
    r.error = state_matrix(arena, problem, columns);
    r.directions = state_matrix(arena, problem,
                                indicator->method->grows ? min64(columns, rank)
                                                         : indicator->method->adapt.add);
    r.square = arena_matrix(arena, size, size);
    r.right = arena_matrix(arena, size, size);
    r.values = arena_matrix(arena, size, 1);
    arena_count_svd(arena, size, size);
    r.host = arena_host_matrix(arena, size, size);
    r.products = arena_matrix(arena, size, size);
    r.interpolated = arena_matrix(arena, indicator->samples.fit.columns, rank);
    return r;
}

/* Diagonalises the Gram matrix in `square`. The eigenvectors go to the rows of `right`, and the
 * eigenvalues, in descending order, to the first column of `host`. */
static void diagonalise(const struct rank_adaptor *r, int64_t size)
{
    struct backend *backend = r->indicator->problem->backend;
    RUN(backend, svd, .a = corner(r->square, size, size), .right = corner(r->right, size, size),
        .values = r->values.data);
    download_matrix(backend, r->host, corner(r->values, size, 1));
}

/* The leading singular vectors of the error outside the basis. Returns how many there are. */
static int64_t find_directions(const struct rank_adaptor *r, const struct state *state,
                               int64_t wanted)
{
    struct backend *backend = r->indicator->problem->backend;
    const int64_t size = r->error.columns;
    const struct matrix inside = corner(r->products, state->rank, size);
    indicator_error(r->indicator, state, r->error);
    for (int pass = 0; pass < 2; pass++) {
        RUN(backend, gram, .left = state->basis, .right = r->error, .out = inside);
        RUN(backend, combine, .in = state->basis, .factor = inside, .out = r->error, .scale = -1,
            .add = true);
    }
    RUN(backend, gram, .left = r->error, .right = r->error, .out = corner(r->square, size, size));
    diagonalise(r, size);
    int64_t found = 0;
    for (; found < min64(wanted, size) && AT(r->host, found, 0) > GRAM_FLOOR * AT(r->host, 0, 0);
         found++)
        RUN(backend, combine, .in = r->error,
            .factor = rows_of(columns_of(r->right, 0, size), found, 1), .transposed = true,
            .out = columns_of(r->directions, found, 1), .scale = 1 / sqrt(AT(r->host, found, 0)));
    return found;
}

/* Finds the singular vectors of [y w] within the basis, and their squared values, by diagonalise().
 */
static void order_directions(const struct rank_adaptor *r, const struct state *state)
{
    struct backend *backend = r->indicator->problem->backend;
    const int64_t n = state->rank;
    RUN(backend, gram, .left = state->yw, .right = state->yw,
        .out = corner(r->square, 2 * n, 2 * n));
    download_matrix(backend, r->host, corner(r->square, 2 * n, 2 * n));
    for (int64_t j = 0; j < n; j++)
        for (int64_t k = 0; k < n; k++) AT(r->host, k, j) += AT(r->host, n + k, n + j);
    upload_matrix(backend, r->square, corner(r->host, n, n));
    diagonalise(r, n);
}

/* Counts the singular values of [y w] that are at least `cut` times the largest. */
static int64_t count_strong(const struct rank_adaptor *r, const struct state *state, double cut)
{
    order_directions(r, state);
    int64_t strong = 1;
    while (strong < state->rank && AT(r->host, strong, 0) >= cut * cut * AT(r->host, 0, 0))
        strong++;
    return strong;
}

int64_t rank_adaptor_decide(struct rank_adaptor *r, const struct state *state, int64_t step)
{
    const struct problem *problem = r->indicator->problem;
    const struct method *method = r->indicator->method;
    const double value = r->indicator->value;
    if (!isfinite(value)) {
        backend_fail(problem->backend, PICROM_NON_FINITE,
                     "the error indicator turned non-finite at time %.15g; lower time.step, or "
                     "check the drifts and spreads",
                     (double)step * problem->schedule->step);
        return state->rank;
    }
    /* The paper's update criterion, equation 5.7. */
    const bool wanted =
        value >= method->adapt.c1 * pow(method->adapt.c2, (double)r->updates) * r->reference;
    if (wanted && state->rank < method->max_rank) {
        r->reference = value;
        r->updates++;
        r->safe_until = step + (int64_t)fmin(GRACE_TIME / problem->schedule->step, MAX_STEPS);
        return state->rank +
               find_directions(r, state, min64(method->adapt.add, method->max_rank - state->rank));
    }
    if (wanted && state->rank == method->adapt.max_rank)
        text_add_once(
            problem->warnings,
            "the rank has reached adapt.max_rank, and the error grows on unchecked; raise it\n");
    if (wanted || method->adapt.drop_below == 0 || step < r->safe_until) return state->rank;
    return count_strong(r, state, method->adapt.drop_below);
}

/* coefficients += gamma * (the samples' error in the basis, interpolated to every member), which is
 * equation 5.9. */
static void correct(const struct rank_adaptor *r, struct matrix error, struct matrix basis,
                    struct matrix coefficients)
{
    const struct problem *problem = r->indicator->problem;
    const struct samples *samples = &r->indicator->samples;
    const double gamma = r->indicator->method->adapt.gamma;
    const struct matrix products = corner(r->products, samples->count, basis.columns);
    RUN(problem->backend, gram, .left = error, .right = basis, .out = products);
    if (samples->all) {
        const struct matrix identity = corner(r->square, basis.columns, basis.columns);
        fill_matrix(&(struct arena){.backend = problem->backend}, identity, 1, 0);
        RUN(problem->backend, combine, .in = products, .factor = identity, .out = coefficients,
            .scale = gamma, .add = true);
        return;
    }
    const struct matrix interpolated = columns_of(r->interpolated, 0, basis.columns);
    RUN(problem->backend, gram, .left = samples->fit, .right = products, .out = interpolated);
    RUN(problem->backend, combine, .in = samples->coordinates, .factor = interpolated,
        .out = coefficients, .scale = gamma, .add = true);
}

/* The paper's Algorithm 2: adds the new directions to the basis, and corrects the coefficients. */
static void rank_update(const struct rank_adaptor *r, const struct state *old,
                        const struct state *next)
{
    struct backend *backend = r->indicator->problem->backend;
    const int64_t added = next->rank - old->rank, count = r->indicator->samples.count;
    const struct matrix overlap = corner(r->square, next->rank, next->rank);
    copy_matrix(backend, next->basis, old->basis);
    copy_matrix(backend, columns_of(next->basis, old->rank, added),
                columns_of(r->directions, 0, added));
    copy_matrix(backend, next->y, old->y);
    copy_matrix(backend, next->w, old->w);
    RUN(backend, gram, .left = next->basis, .right = next->basis, .out = overlap);
    RUN(backend, reorthonormalise, .overlap = overlap, .basis = next->basis, .y = next->y,
        .w = next->w);
    indicator_error(r->indicator, old, r->error);
    correct(r, columns_of(r->error, 0, count), next->basis, next->y);
    correct(r, columns_of(r->error, count, count), next->basis, next->w);
}

/* A state that is never advanced needs no rates and no room for pivoting. */
static struct state resting_state(struct arena *arena, const struct problem *problem, int64_t rank)
{
    struct state state = {.rank = rank, .basis = state_matrix(arena, problem, rank)};
    state.yw = arena_matrix(arena, problem->ensemble.count, 2 * rank);
    state.y = columns_of(state.yw, 0, rank);
    state.w = columns_of(state.yw, rank, rank);
    return state;
}

struct footprint widened_footprint(const struct indicator *indicator)
{
    struct arena plan = {.backend = indicator->problem->backend, .planning = true};
    resting_state(&plan, indicator->problem, widest_rank(indicator));
    return plan.bytes;
}

struct state rank_adaptor_widen(const struct rank_adaptor *r, const struct state *state,
                                struct arena *arena, int64_t *strong)
{
    const int64_t added = find_directions(r, state, widest_rank(r->indicator) - state->rank);
    const struct state wide = resting_state(arena, r->indicator->problem, state->rank + added);
    if (!arena_ready(arena)) return wide;
    rank_update(r, state, &wide);
    *strong = count_strong(r, &wide, WEAKEST_DIRECTION);
    return wide;
}

void rank_adaptor_apply(const struct rank_adaptor *r, const struct state *old,
                        const struct state *next)
{
    if (next->rank > old->rank) {
        rank_update(r, old, next);
        return;
    }
    const struct matrix from[] = {old->basis, old->y, old->w},
                        to[] = {next->basis, next->y, next->w};
    for (int i = 0; i < 3; i++)
        RUN(r->indicator->problem->backend, combine, .in = from[i],
            .factor = corner(r->right, next->rank, old->rank), .transposed = true, .out = to[i],
            .scale = 1);
}
