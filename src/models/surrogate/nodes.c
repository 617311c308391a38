#include "nodes.h"

#include "ensemble/regression.h"
#include "shared/dense/pivoting.h"

/* More candidates than this find no better nodes. */
enum { MOST_CANDIDATES = 16384 };

/* Copies the linearly independent functions to `kept` until it is full; on a coarse grid, only some
 * are independent. Returns the number of functions up to the last one kept. */
static int64_t keep_independent(struct regression *r, struct matrix *kept)
{
    int64_t functions = 0;
    while (r->rank < kept->columns && r->count < r->values.columns)
        if (regression_add(r)) {
            functions = r->count;
            memcpy(&AT(*kept, 0, r->rank - 1), &AT(r->values, 0, functions - 1),
                   (size_t)kept->rows * sizeof(double));
        }
    kept->columns = r->rank;
    return functions;
}

static void choose(struct surrogate *s, struct arena *arena, int64_t wanted)
{
    int64_t *members;
    const struct ensemble candidates =
        representatives(arena, s->ensemble, MOST_CANDIDATES, &members);
    struct regression r =
        regression_create(arena, candidates.count, min64(MAX_FUNCTIONS, 4 * wanted + 64));
    struct pivot_args a = {.source = arena_host_matrix(arena, candidates.count, wanted)};
    a.work = arena_host_matrix(arena, candidates.count, wanted + 1);
    a.chosen = arena_host(arena, wanted, sizeof *a.chosen);
    double *scratch = arena_host(arena, (int64_t)pivot_doubles(&a), sizeof *scratch);
    if (!arena_ready(arena)) return;
    r.values.columns = min64(r.values.columns, s->polynomials.count);
    polynomials_fill(&s->polynomials, candidates, r.values);
    const int64_t functions = keep_independent(&r, &a.source);
    a.count = (int)a.source.columns;
    pivot_alone(&a, scratch);
    for (int k = 0; k < a.count && a.chosen[k] >= 0; k++)
        surrogate_add_solve(s, members[a.chosen[k]]);
    patch_list_nodes(s->patches, s);
    patch_fit(s->patches, s, functions);
}

struct surrogate nodes_choose(struct arena *arena, const struct problem *problem, int64_t wanted)
{
    const struct ensemble ensemble = problem->ensemble;
    struct surrogate s = surrogate_create(arena, problem, 1);
    struct arena temporary = {.backend = arena->backend, .planning = arena->planning};
    if (wanted < ensemble.count)
        choose(&s, &temporary, wanted);
    else
        for (int64_t member = 0; arena_ready(arena) && member < ensemble.count; member++)
            surrogate_add_solve(&s, member);
    if (arena->planning) s.solve_count = min64(wanted, ensemble.count);
    arena->bytes = footprint_sum(arena->bytes, temporary.bytes);
    arena_free(&temporary);
    return s;
}
