#include "interpolant.h"

#include "fitting/regression.h"
#include "fitting/sample.h"
#include "shared/dense/pivoting.h"

/* More candidates than this find no better nodes. */
enum { MAX_CANDIDATES = 16384 };

static void enclose(struct interpolant *p, struct ensemble ensemble)
{
    for (int j = 0; j < ensemble.design->parameter_count; j++) {
        double low = INFINITY, high = -INFINITY;
        for (int64_t member = 0; member < ensemble.count; member++) {
            low = fmin(low, ensemble_coordinate(ensemble, member, j));
            high = fmax(high, ensemble_coordinate(ensemble, member, j));
        }
        p->middle[j] = (low + high) / 2;
        p->half[j] = (high - low) / 2;
    }
}

/* The functions at a member, into values[0], values[stride]... */
static void functions_at(const struct interpolant *p, int64_t member, double *values,
                         int64_t stride)
{
    const struct ensemble ensemble = p->solves->model.problem.ensemble;
    double point[MAX_PARAMETERS];
    for (int j = 0; j < ensemble.design->parameter_count; j++)
        point[j] = p->half[j] > 0
                       ? (ensemble_coordinate(ensemble, member, j) - p->middle[j]) / p->half[j]
                       : 0;
    polynomials_at(&p->polynomials, point, p->inverse.rows, values, stride);
}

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

/* Returns the number of functions that the nodes determine. */
static int64_t choose_nodes(const struct interpolant *p, struct solves *solves, struct arena *arena,
                            int64_t wanted)
{
    int64_t *members;
    const struct ensemble candidates =
        representatives(arena, solves->model.problem.ensemble, MAX_CANDIDATES, &members);
    struct regression r =
        regression_create(arena, candidates.count, min64(MAX_FUNCTIONS, 4 * wanted + 64));
    struct pivot_args a = {.source = arena_host_matrix(arena, candidates.count, wanted)};
    a.work = arena_host_matrix(arena, candidates.count, wanted + 1);
    a.chosen = arena_host(arena, wanted, sizeof *a.chosen);
    double *scratch = arena_host(arena, (int64_t)pivot_doubles(&a), sizeof *scratch);
    if (!arena_ready(arena)) return 0;
    r.values.columns = min64(r.values.columns, p->polynomials.count);
    polynomials_fill(&p->polynomials, candidates, r.values);
    const int64_t functions = keep_independent(&r, &a.source);
    a.count = (int)a.source.columns;
    pivot_alone(&a, scratch);
    for (int k = 0; k < a.count && a.chosen[k] >= 0; k++) solves_add(solves, members[a.chosen[k]]);
    return functions;
}

static void invert(struct interpolant *p, struct arena *temporary, int64_t functions)
{
    const struct solves *s = p->solves;
    const struct problem *problem = &s->model.problem;
    const int64_t columns = diagnostic_count(problem->columns);
    struct regression r = regression_create(temporary, s->count, functions);
    p->nodes = arena_host(&p->arena, s->count, sizeof *p->nodes);
    p->inverse = arena_host_matrix(&p->arena, functions, s->count);
    p->coefficients = arena_host_matrix(&p->arena, functions, 2 * columns);
    p->fittings = arena_host(&p->arena, columns, sizeof *p->fittings);
    p->modes = arena_host(&p->arena, columns, sizeof *p->modes);
    if (!arena_ready(temporary)) return;
    for (int64_t j = 0; j < columns; j++) {
        p->fittings[j] = diagnostic_fitting(problem->columns, j);
        p->modes[j] = mode_of_phase(problem->columns, j);
    }
    enclose(p, problem->ensemble);
    for (int64_t member = 0, node = 0; member < problem->ensemble.count; member++) {
        if (s->solve_of[member] < 0) continue;
        functions_at(p, member, &AT(r.values, node, 0), r.values.stride);
        p->nodes[node++] = s->solve_of[member];
    }
    while (r.count < functions) regression_add(&r);
    regression_invert(&r, p->inverse);
}

struct interpolant interpolant_create(struct solves *solves, int64_t wanted)
{
    struct arena *arena = &solves->model.arena;
    const struct ensemble ensemble = solves->model.problem.ensemble;
    struct interpolant p = {.arena.backend = arena->backend, .solves = solves};
    struct arena temporary = {.backend = arena->backend, .planning = arena->planning};
    p.polynomials = polynomials_create(arena, ensemble.design->parameter_count, MAX_FUNCTIONS);
    const int64_t functions =
        wanted < ensemble.count ? choose_nodes(&p, solves, &temporary, wanted) : 0;
    if (functions) invert(&p, &temporary, functions);
    for (int64_t member = 0;
         wanted >= ensemble.count && arena_ready(arena) && member < ensemble.count; member++)
        solves_add(solves, member);
    if (arena->planning) solves->count = min64(wanted, ensemble.count);
    arena->bytes = footprint_sum(arena->bytes, temporary.bytes);
    arena_free(&temporary);
    return p;
}

void interpolant_weigh(const struct interpolant *p, int64_t member)
{
    double values[MAX_FUNCTIONS];
    if (solves_weigh_own(p->solves, member)) return;
    functions_at(p, member, values, 1);
    for (int64_t i = 0; i < p->inverse.columns; i++)
        AT(p->solves->weights, p->nodes[i], 0) =
            dot(values, &AT(p->inverse, 0, i), p->inverse.rows);
}

static void find_coefficients(const struct interpolant *p, struct matrix solved)
{
    for (int64_t j = 0; j < p->coefficients.columns; j++) {
        const enum fitting fitting = p->fittings[j / 2];
        if (j % 2 >= parts_per_row(fitting)) continue;
        double *coefficients = &AT(p->coefficients, 0, j);
        memset(coefficients, 0, (size_t)p->inverse.rows * sizeof *coefficients);
        for (int64_t i = 0; i < p->inverse.columns; i++) {
            const double part = part_of(fitting, AT(solved, p->nodes[i], j / 2),
                                        AT(solved, p->nodes[i], max64(0, p->modes[j / 2])), j % 2);
            for (int64_t k = 0; k < p->inverse.rows; k++)
                coefficients[k] += AT(p->inverse, k, i) * part;
        }
    }
}

void interpolant_evaluate(const struct interpolant *p, struct matrix solved, struct matrix table)
{
    const struct problem *problem = &p->solves->model.problem;
    const int64_t count = p->inverse.rows;
    find_coefficients(p, solved);
#pragma omp parallel for num_threads(backend_threads(problem->backend)) if (table.rows > 1000)
    for (int64_t member = 0; member < table.rows; member++) {
        const int solve = p->solves->solve_of[member];
        for (int64_t j = 0; solve >= 0 && j < table.columns; j++)
            AT(table, member, j) = AT(solved, solve, j);
        if (solve >= 0) continue;
        double values[MAX_FUNCTIONS];
        functions_at(p, member, values, 1);
        for (int64_t j = 0; j < table.columns; j++) {
            const double *own = &AT(p->coefficients, 0, 2 * j);
            AT(table, member, j) =
                from_parts(p->fittings[j], dot(values, own, count),
                           p->fittings[j] == FIT_ANGLE ? dot(values, own + count, count) : 0);
        }
        diagnostics_add_up(problem->columns, table, member);
    }
}
