#include "interpolant.h"

#include "ensemble/regression.h"

struct surrogate surrogate_create(struct arena *arena, const struct problem *problem, int patches)
{
    const struct ensemble ensemble = problem->ensemble;
    struct surrogate s = {.ensemble = ensemble,
                          .layout = problem->columns,
                          .columns = diagnostic_count(problem->columns)};
    s.polynomials = polynomials_create(arena, ensemble.design->parameter_count, MAX_FUNCTIONS);
    s.patches = arena_host(arena, patches, sizeof *s.patches);
    s.order = arena_host(arena, ensemble.count, sizeof *s.order);
    s.patch_of = arena_host(arena, ensemble.count, sizeof *s.patch_of);
    s.solve_of = arena_host(arena, ensemble.count, sizeof *s.solve_of);
    s.solved = arena_host(arena, ensemble.count, sizeof *s.solved);
    s.fittings = arena_host(arena, s.columns, sizeof *s.fittings);
    s.modes = arena_host(arena, s.columns, sizeof *s.modes);
    if (!arena_ready(arena)) return s;
    for (int64_t j = 0; j < s.columns; j++) {
        s.fittings[j] = diagnostic_fitting(problem->columns, j);
        s.modes[j] = mode_of_phase(problem->columns, j);
    }
    for (int64_t member = 0; member < ensemble.count; member++) {
        s.order[member] = member;
        s.solve_of[member] = -1;
    }
    s.patches[s.patch_count++] = (struct patch){
        .arena.backend = arena->backend, .members = s.order, .count = ensemble.count};
    patch_enclose(s.patches, ensemble);
    return s;
}

void surrogate_add_solve(struct surrogate *s, int64_t member)
{
    s->solve_of[member] = (int)s->solve_count;
    s->solved[s->solve_count++] = member;
}

void surrogate_release(struct surrogate *s)
{
    for (int p = 0; p < s->patch_count; p++) arena_free(&s->patches[p].arena);
}

void patch_enclose(struct patch *patch, struct ensemble ensemble)
{
    for (int j = 0; j < ensemble.design->parameter_count; j++) {
        double low = INFINITY, high = -INFINITY;
        for (int64_t i = 0; i < patch->count; i++) {
            const double x = ensemble_coordinate(ensemble, patch->members[i], j);
            low = fmin(low, x);
            high = fmax(high, x);
        }
        patch->middle[j] = (low + high) / 2;
        patch->half[j] = (high - low) / 2;
    }
}

void patch_point(const struct patch *patch, struct ensemble ensemble, int64_t member, double *point)
{
    for (int j = 0; j < ensemble.design->parameter_count; j++)
        point[j] =
            patch->half[j] > 0
                ? (ensemble_coordinate(ensemble, member, j) - patch->middle[j]) / patch->half[j]
                : 0;
}

void patch_list_nodes(struct patch *patch, const struct surrogate *s)
{
    arena_free(&patch->arena);
    patch->inverse = patch->coefficients = (struct matrix){0};
    patch->node_count = 0;
    patch->nodes =
        arena_host(&patch->arena, min64(patch->count, s->solve_count), sizeof *patch->nodes);
    for (int64_t i = 0; patch->nodes && i < patch->count; i++)
        if (s->solve_of[patch->members[i]] >= 0)
            patch->nodes[patch->node_count++] = s->solve_of[patch->members[i]];
}

void patch_functions(const struct patch *patch, const struct surrogate *s, int64_t member,
                     int64_t count, double *values, int64_t stride)
{
    double point[MAX_PARAMETERS];
    patch_point(patch, s->ensemble, member, point);
    polynomials_at(&s->polynomials, point, count, values, stride);
}

void patch_fill(const struct patch *patch, const struct surrogate *s, struct matrix values)
{
    for (int64_t i = 0; i < patch->node_count; i++)
        patch_functions(patch, s, s->solved[patch->nodes[i]], values.columns, &AT(values, i, 0),
                        values.stride);
}

void patch_fit(struct patch *patch, const struct surrogate *s, int64_t functions)
{
    struct arena temporary = {.backend = patch->arena.backend};
    struct regression regression = regression_create(&temporary, patch->node_count, functions);
    patch->inverse = arena_host_matrix(&patch->arena, functions, patch->node_count);
    patch->coefficients = arena_host_matrix(&patch->arena, functions, 2 * s->columns);
    if (arena_ready(&temporary)) {
        patch_fill(patch, s, regression.values);
        while (regression.count < functions) regression_add(&regression);
        regression_invert(&regression, patch->inverse);
    }
    arena_free(&temporary);
}

void surrogate_fitted_weights(const struct surrogate *s, int64_t member, double *weights)
{
    const struct patch *patch = &s->patches[s->patch_of[member]];
    double values[MAX_FUNCTIONS];
    memset(weights, 0, (size_t)s->solve_count * sizeof *weights);
    patch_functions(patch, s, member, patch->inverse.rows, values, 1);
    for (int64_t i = 0; i < patch->inverse.columns; i++)
        weights[patch->nodes[i]] = dot(values, &AT(patch->inverse, 0, i), patch->inverse.rows);
}

void surrogate_weights(const struct surrogate *s, int64_t member, double *weights)
{
    if (s->solve_of[member] < 0) {
        surrogate_fitted_weights(s, member, weights);
        return;
    }
    for (int64_t i = 0; i < s->solve_count; i++) weights[i] = i == s->solve_of[member];
}

/* The number that is interpolated for a column; for a phase, the first or the second such. */
static double fitted_part(const struct surrogate *s, struct matrix solves, int64_t solve,
                          int64_t column, bool second)
{
    const double value = AT(solves, solve, column);
    if (s->fittings[column] == FIT_ANGLE)
        return AT(solves, solve, s->modes[column]) * (second ? sin(value) : cos(value));
    return s->fittings[column] == FIT_ROOT ? sqrt(value) : value;
}

static void find_coefficients(const struct patch *patch, const struct surrogate *s,
                              struct matrix solves)
{
    for (int64_t j = 0; j < patch->coefficients.columns; j++) {
        if (j % 2 && s->fittings[j / 2] != FIT_ANGLE) continue;
        double *coefficients = &AT(patch->coefficients, 0, j);
        memset(coefficients, 0, (size_t)patch->inverse.rows * sizeof *coefficients);
        for (int64_t i = 0; i < patch->inverse.columns; i++) {
            const double fitted = fitted_part(s, solves, patch->nodes[i], j / 2, j % 2);
            for (int64_t k = 0; k < patch->inverse.rows; k++)
                coefficients[k] += AT(patch->inverse, k, i) * fitted;
        }
    }
}

/* The inverse of fitted_part(). */
static double from_parts(enum fitting fitting, double first, double second)
{
    switch (fitting) {
    case FIT_ROOT: return first * first;
    case FIT_MAGNITUDE: return fabs(first);
    case FIT_ANGLE: return atan2(second, first);
    default: return first;
    }
}

/* `functions` are the values of the patch's functions at a member. */
static double column_at(const struct patch *patch, const double *functions, enum fitting fitting,
                        int64_t column)
{
    const double *coefficients = &AT(patch->coefficients, 0, 2 * column);
    const int64_t count = patch->inverse.rows;
    return from_parts(fitting, dot(functions, coefficients, count),
                      fitting == FIT_ANGLE ? dot(functions, coefficients + count, count) : 0);
}

void surrogate_predict(const struct surrogate *s, const double *weights, struct matrix solves,
                       struct matrix out)
{
    for (int64_t j = 0; j < s->columns; j++) {
        double parts[2] = {0};
        for (int64_t k = 0; k < solves.rows; k++)
            for (int part = 0; weights[k] != 0 && part <= (s->fittings[j] == FIT_ANGLE); part++)
                parts[part] += weights[k] * fitted_part(s, solves, k, j, part);
        AT(out, 0, j) = from_parts(s->fittings[j], parts[0], parts[1]);
    }
    diagnostics_add_up(s->layout, out, 0);
}

void surrogate_evaluate(const struct surrogate *s, struct matrix solves, struct matrix table,
                        int threads)
{
    for (int p = 0; p < s->patch_count; p++) find_coefficients(&s->patches[p], s, solves);
#pragma omp parallel for num_threads(threads) if (table.rows > 1000)
    for (int64_t member = 0; member < table.rows; member++) {
        const struct patch *patch = &s->patches[s->patch_of[member]];
        if (s->solve_of[member] >= 0) {
            for (int64_t j = 0; j < table.columns; j++)
                AT(table, member, j) = AT(solves, s->solve_of[member], j);
            continue;
        }
        double values[MAX_FUNCTIONS];
        patch_functions(patch, s, member, patch->inverse.rows, values, 1);
        for (int64_t j = 0; j < table.columns; j++)
            AT(table, member, j) = column_at(patch, values, s->fittings[j], j);
        diagnostics_add_up(s->layout, table, member);
    }
}
