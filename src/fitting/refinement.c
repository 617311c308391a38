#include "refinement.h"

#include "ensemble/regression.h"
#include "shared/philox.h"

enum { MOST_TIMES = 200 };       /* output times that an error estimate uses */
enum { MOST_NODES = 400 };       /* of a patch; the cost of its fit grows with their cube */
enum { MOST_CANDIDATES = 2048 }; /* of a patch, for the next solves */
/* A fit needs this many more nodes than functions. With fewer, a small error estimate may
 * be luck. */
enum { SPARE_NODES = 5 };

/* A split must lower the squared error to this fraction, since the best of many trial splits looks
 * better than it is. */
#define SPLIT_GAIN 0.7
/* A predicted field below this fraction of the weakest node's counts as an extrapolation. */
#define WEAK_FIELD 0.8
/* A patch gains this share of its solves in a round. */
#define GROWTH 0.25

void refinement_start(struct surrogate *s)
{
    for (int64_t i = 1; i < s->ensemble.count; i++) {
        const int64_t other = (int64_t)(uniform((uint64_t)s->ensemble.design->seed, STREAM_SHUFFLE,
                                                (uint64_t)1 << 40 | (uint64_t)i) *
                                        (double)(i + 1));
        s->order[i] = s->order[other];
        s->order[other] = i;
    }
}

/* The fewest nodes that a linear fit needs. */
static int64_t fewest_nodes(const struct surrogate *s)
{
    return s->polynomials.parameters + 1 + SPARE_NODES;
}

/* The relative leave-one-out error of the field energy, as a root mean square over the nodes.
 * `roots`, the square roots of the energies, and their `residual` have a column for each node. */
static double left_out_error(struct matrix roots, struct matrix residual, const double *leverage)
{
    double sum = 0;
    for (int64_t i = 0; i < roots.columns; i++) {
        if (leverage[i] > 1 - 1e-6) return INFINITY;
        const double gain = 1 / (1 - leverage[i]);
        double misfit = 0, norm = 0;
        for (int64_t t = 0; t < roots.rows; t++) {
            const double root = AT(roots, t, i), guess = root - gain * AT(residual, t, i);
            misfit += (guess * guess - root * root) * (guess * guess - root * root);
            norm += root * root * root * root;
        }
        if (misfit > 0) sum += misfit / norm;
    }
    return sqrt(sum / (double)roots.columns);
}

/* Finds the number of functions with the lowest leave-one-out error. Returns that number, and
 * stores the error in the patch. */
static int64_t assess(struct patch *patch, const struct surrogate *s, struct matrix energies)
{
    const int64_t n = patch->node_count, skip = ceil_div(energies.rows, MOST_TIMES),
                  times = ceil_div(energies.rows, skip);
    int64_t best = 1;
    patch->error = INFINITY;
    if (n < fewest_nodes(s)) return best;
    struct arena arena = {.backend = patch->arena.backend};
    struct regression r =
        regression_create(&arena, n, min64(s->polynomials.count, min64(n, MOST_NODES)));
    const struct matrix roots = arena_host_matrix(&arena, times, n),
                        residual = arena_host_matrix(&arena, times, n),
                        part = arena_host_matrix(&arena, times, 1);
    if (arena_ready(&arena)) patch_fill(patch, s, r.values);
    for (int64_t i = 0; arena_ready(&arena) && i < n; i++)
        for (int64_t t = 0; t < times; t++)
            AT(roots, t, i) = AT(residual, t, i) = sqrt(AT(energies, t * skip, patch->nodes[i]));
    const struct function *functions = s->polynomials.functions;
    while (arena_ready(&arena) && r.count < r.values.columns && 4 * r.rank < 3 * n &&
           r.rank + SPARE_NODES < n &&
           functions[r.count].degree <= functions[best - 1].degree + 2) {
        if (!regression_add(&r)) continue;
        const struct matrix q = columns_of(r.q, r.count - 1, 1);
        host_product(part, 0, 1, residual, false, q);
        host_product(residual, 1, -1, part, false, packed_matrix(q.data, 1, n));
        const double error = left_out_error(roots, residual, r.leverage);
        if (!(error < patch->error)) continue;
        patch->error = error;
        best = r.count;
    }
    arena_free(&arena);
    return best;
}

/* The patch's contribution to the sum of all members' squared errors. */
static double burden(const struct patch *patch)
{
    const int64_t unsolved = patch->count - patch->node_count;
    return unsolved ? (double)unsolved * patch->error * patch->error : 0;
}

/* Splits a patch at the middle of `parameter` into two halves that have no fits yet. Their members
 * are listed in `room`, and keep their order. */
static void halve(const struct patch *patch, const struct surrogate *s, int parameter,
                  int64_t *room, struct patch *halves)
{
    for (int side = 0; side < 2; side++) {
        struct patch *half = &halves[side];
        *half = (struct patch){.arena.backend = patch->arena.backend, .members = room};
        for (int64_t i = 0; i < patch->count; i++)
            if ((ensemble_coordinate(s->ensemble, patch->members[i], parameter) >
                 patch->middle[parameter]) == side)
                room[half->count++] = patch->members[i];
        room += half->count;
        patch_enclose(half, s->ensemble);
        patch_list_nodes(half, s);
    }
}

/* The parameter across which halves fit best; -1 if the whole is better. */
static int best_split(const struct patch *patch, const struct surrogate *s, struct matrix energies,
                      int64_t *room)
{
    double lowest = patch->node_count > MOST_NODES ? INFINITY : SPLIT_GAIN * burden(patch);
    int best = -1;
    for (int j = 0; j < s->polynomials.parameters && patch->node_count >= 2 * fewest_nodes(s);
         j++) {
        struct patch halves[2];
        double sum = 0;
        halve(patch, s, j, room, halves);
        for (int side = 0; side < 2; side++) {
            assess(&halves[side], s, energies);
            sum += halves[side].count ? burden(&halves[side]) : INFINITY;
            arena_free(&halves[side].arena);
        }
        if (!(sum < lowest)) continue;
        lowest = sum;
        best = j;
    }
    return best;
}

static void split(struct surrogate *s, struct patch *patch, int parameter, int64_t *room)
{
    struct patch halves[2];
    halve(patch, s, parameter, room, halves);
    memcpy(patch->members, room, (size_t)patch->count * sizeof *room);
    halves[0].members = patch->members;
    halves[1].members = patch->members + halves[0].count;
    arena_free(&patch->arena);
    *patch = halves[0];
    for (int64_t i = 0; i < halves[1].count; i++)
        s->patch_of[halves[1].members[i]] = s->patch_count;
    s->patches[s->patch_count++] = halves[1];
}

static bool is_current(const struct patch *patch, const struct surrogate *s)
{
    int64_t solved = 0;
    for (int64_t i = 0; i < patch->count; i++) solved += s->solve_of[patch->members[i]] >= 0;
    return patch->inverse.data && patch->inverse.columns == solved;
}

double refinement_fit(struct surrogate *s, struct matrix energies)
{
    struct arena arena = {.backend = s->patches->arena.backend};
    int64_t *room = arena_host(&arena, s->ensemble.count, sizeof *room);
    double sum = 0;
    for (struct patch *patch = s->patches; patch < s->patches + s->patch_count; patch++) {
        while (arena_ready(&arena) && !is_current(patch, s)) {
            patch_list_nodes(patch, s);
            const int64_t functions = assess(patch, s, energies);
            const int across = s->patch_count < MAX_PATCHES && burden(patch) > 0
                                   ? best_split(patch, s, energies, room)
                                   : -1;
            if (across < 0)
                patch_fit(patch, s, functions);
            else
                split(s, patch, across, room);
        }
        sum += burden(patch);
    }
    arena_free(&arena);
    return sqrt(sum / (double)s->ensemble.count);
}

/* The unsolved member with the weakest field, by a fit of the field's root mean square over time;
 * -1 if none is below WEAK_FIELD times the weakest node's. */
static int64_t weakest_member(const struct patch *patch, const struct surrogate *s,
                              struct matrix energies)
{
    double coefficients[MOST_NODES] = {0}, values[MOST_NODES], lowest = INFINITY;
    for (int64_t i = 0; i < patch->node_count; i++) {
        double sum = 0;
        for (int64_t t = 0; t < energies.rows; t++) sum += AT(energies, t, patch->nodes[i]);
        for (int64_t k = 0; k < patch->inverse.rows; k++)
            coefficients[k] += AT(patch->inverse, k, i) * sqrt(sum);
        lowest = fmin(lowest, WEAK_FIELD * sqrt(sum));
    }
    int64_t weakest = -1;
    for (const int64_t *member = patch->members; member < patch->members + patch->count; member++) {
        double strength = 0;
        patch_functions(patch, s, *member, patch->inverse.rows, values, 1);
        for (int64_t k = 0; k < patch->inverse.rows; k++) strength += coefficients[k] * values[k];
        if (s->solve_of[*member] >= 0 || fabs(strength) >= lowest) continue;
        lowest = fabs(strength);
        weakest = *member;
    }
    return weakest;
}

bool refinement_probe(struct surrogate *s, struct matrix energies)
{
    const int64_t before = s->solve_count;
    for (int p = 0; p < s->patch_count; p++) {
        const int64_t weakest = weakest_member(&s->patches[p], s, energies);
        if (weakest >= 0) surrogate_add_solve(s, weakest);
    }
    return s->solve_count > before;
}

/* Updates each candidate's squared distance to its nearest solve, given that `member` is solved. */
static void approach(const struct patch *patch, const struct surrogate *s, int64_t member,
                     struct matrix points, double *distance)
{
    double point[MAX_PARAMETERS];
    patch_point(patch, s->ensemble, member, point);
    for (int64_t i = 0; i < points.columns; i++) {
        double square = 0;
        for (int64_t j = 0; j < points.rows; j++)
            square += (AT(points, j, i) - point[j]) * (AT(points, j, i) - point[j]);
        distance[i] = s->solve_of[patch->members[i]] >= 0 ? -1 : fmin(distance[i], square);
    }
}

/* Adds up to `count` solves to a patch, each at the candidate farthest from the solves so far. */
static void add_solves(const struct patch *patch, struct surrogate *s, int64_t count)
{
    struct arena arena = {.backend = patch->arena.backend};
    const int64_t candidates = min64(patch->count, MOST_CANDIDATES + patch->node_count + count);
    const struct matrix points = arena_host_matrix(&arena, s->polynomials.parameters, candidates);
    double *distance = arena_host(&arena, candidates, sizeof *distance);
    for (int64_t i = 0; arena_ready(&arena) && i < candidates; i++) {
        patch_point(patch, s->ensemble, patch->members[i], &AT(points, 0, i));
        distance[i] = INFINITY;
    }
    for (int64_t k = 0; arena_ready(&arena) && k < patch->node_count; k++)
        approach(patch, s, s->solved[patch->nodes[k]], points, distance);
    for (int64_t k = 0; arena_ready(&arena) && k < min64(count, patch->count - patch->node_count);
         k++) {
        int64_t farthest = 0;
        for (int64_t i = 1; i < candidates; i++)
            if (distance[i] > distance[farthest]) farthest = i;
        surrogate_add_solve(s, patch->members[farthest]);
        approach(patch, s, patch->members[farthest], points, distance);
    }
    arena_free(&arena);
}

void refinement_extend(struct surrogate *s)
{
    double heaviest = 0;
    for (int p = 0; p < s->patch_count; p++) {
        struct patch *patch = &s->patches[p];
        if (!patch->inverse.data) patch_list_nodes(patch, s);
        heaviest = fmax(heaviest, burden(patch));
    }
    for (const struct patch *patch = s->patches; patch < s->patches + s->patch_count; patch++)
        if (burden(patch) >= heaviest / 4)
            add_solves(patch, s,
                       patch->inverse.data ? max64(4, (int64_t)(GROWTH * (double)patch->node_count))
                                           : 2 * fewest_nodes(s));
}
