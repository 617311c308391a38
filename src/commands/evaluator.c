#include "evaluator.h"

#include "accuracy/errors/bars.h"
#include "base/error.h"
#include "models/solve.h"

#include <string.h>

/* The step of a difference, as a share of the parameter's range. */
#define DIFFERENCE 5e-4

static void put_quantities(const struct evaluation *e, struct ensemble points, int64_t count,
                           struct evaluated out)
{
    const struct problem *problem = &e->context.problem;
    const struct output_error *errors = e->context.solver_errors.outputs;
    const struct bar_sources sources = {
        problem, errors ? errors + diagnostic_count(problem->columns) : NULL, false};
    for (int64_t s = 0; s < points.count; s++) {
        struct measurement *found = &e->meter.found[s];
        memset(found->errors, 0, sizeof found->errors);
        add_error_bars(sources, ensemble_slice(points, s, 1).values, found);
        for (int k = 0; k < problem->quantities->count; k++) {
            const bool is_empty = isnan(found->values[k]) ||
                                  is_omitted(&e->omissions, problem->quantities->list[k].name);
            if (out.quantities)
                out.quantities[k * count + points.first + s] = is_empty ? NAN : found->values[k];
            if (out.errors)
                out.errors[k * count + points.first + s] = is_empty ? NAN : found->errors[k];
        }
    }
}

/* `to` has the same rows as `curves`. */
static void put_curves(const struct evaluation *e, struct curves curves, struct matrix to)
{
    const struct columns *columns = e->context.problem.columns;
    copy_on_host(to, curves.values);
    for (int64_t j = 0; omits_any(&e->omissions) && j < diagnostic_count(columns); j++)
        if (is_omitted(&e->omissions, diagnostic_name(columns, j).text))
            fill_on_host(columns_of(to, j * curves.count, curves.count), NAN);
}

static void solve_batch(const struct evaluation *e, const struct problem *problem,
                        struct ensemble points, struct evaluated out)
{
    const int64_t count = problem->ensemble.count, times = output_times(problem->schedule);
    struct arena arena = {.backend = problem->backend};
    const struct outputs outputs = outputs_create(&arena, problem, points.count);
    if (arena_ready(&arena)) solve_curves(problem, points, NULL, outputs);
    if (arena_ready(&arena) && out.curves)
        put_curves(e, (struct curves){times, e->time, outputs.curves},
                   rows_of(packed_matrix(out.curves, count, outputs.curves.columns), points.first,
                           points.count));
    for (int64_t first = 0;
         (out.quantities || out.errors) && first < points.count && arena_ready(&arena);
         first += MEASURED_AT_ONCE) {
        const struct ensemble some =
            ensemble_slice(points, first, min64(MEASURED_AT_ONCE, points.count - first));
        meter_measure(&e->meter, some,
                      (struct curves){times, e->time, rows_of(outputs.curves, first, some.count)});
        put_quantities(e, some, count, out);
    }
    arena_free(&arena);
}

static void solve_points(const struct evaluation *e, int64_t count, const double *parameters,
                         struct evaluated out, picrom_error *error)
{
    const struct ensemble all = {&e->context.settings.design, count, .values = parameters};
    struct problem problem = problem_with(&e->context.problem, all);
    struct arena arena = {.backend = problem.backend};
    problem.wavenumbers = NULL;
    problem_find_wavenumbers(&arena, &problem);
    for (int64_t first = 0; first < count && arena_ready(&arena); first += e->batch)
        solve_batch(e, &problem, ensemble_slice(all, first, min64(e->batch, count - first)), out);
    arena_free(&arena);
    if (problem.backend->failure.status) *error = problem.backend->failure;
    problem.backend->failure.status = PICROM_OK;
}

void evaluator_solve(picrom_evaluator *evaluator, int64_t count, const double *parameters,
                     struct evaluated out, picrom_error *error)
{
    if (evaluator_cover(evaluator, count, parameters, error))
        solve_points(evaluator->now, count, parameters, out, error);
}

/* ---- Gradients ---- */

/* The two places at which a parameter is tried. They lie on either side of its value, or else both
 * within its range. */
static void find_offsets(const struct parameter *p, double value, double *offsets)
{
    const double range =
        p->distribution == LOG_UNIFORM ? value * log(p->max / p->min) : p->max - p->min;
    const double step = DIFFERENCE * (range > 0 ? range : value != 0 ? fabs(value) : 1);
    offsets[0] = value - step >= p->min ? -step : 2 * step;
    offsets[1] = value + step <= p->max || offsets[0] > 0 ? step : -2 * step;
}

/* Each point is followed by two for each parameter. */
static void list_neighbours(const struct design *design, const double *point, double *listed)
{
    const int64_t width = design->parameter_count;
    for (int64_t i = 0; i <= 2 * width; i++)
        memcpy(listed + i * width, point, (size_t)width * sizeof *point);
    for (int64_t j = 0; j < width; j++) {
        double offsets[2];
        find_offsets(&design->parameters[j], point[j], offsets);
        for (int side = 0; side < 2; side++)
            listed[(1 + 2 * j + side) * width + j] += offsets[side];
    }
}

/* The slope of the parabola through the three. */
static void find_slopes(const struct design *design, const double *point, const double *values,
                        double *slopes)
{
    for (int64_t j = 0; j < design->parameter_count; j++) {
        double h[2];
        find_offsets(&design->parameters[j], point[j], h);
        slopes[j] = ((values[1 + 2 * j] - values[0]) * h[1] / h[0] -
                     (values[2 + 2 * j] - values[0]) * h[0] / h[1]) /
                    (h[1] - h[0]);
    }
}

void evaluator_gradient(picrom_evaluator *evaluator, const char *name, int64_t count,
                        const double *parameters, double *gradient, picrom_error *error)
{
    if (!evaluator_cover(evaluator, count, parameters, error)) return;
    const struct settings *s = &evaluator->now->context.settings;
    const int64_t quantity =
        output_find(&s->columns, &s->quantities, name) - diagnostic_count(&s->columns);
    const int64_t width = s->design.parameter_count, each = 1 + 2 * width;
    if (quantity < 0) {
        fail(error, PICROM_BAD_INPUT,
             "%.100s: is no quantity; list it in the case's \"quantities\"", name);
        return;
    }
    struct arena arena = {.backend = evaluator->now->context.problem.backend};
    double *listed = arena_host(&arena, count * each * width, sizeof *listed),
           *values = arena_host(&arena, count * each * s->quantities.count, sizeof *values);
    for (int64_t k = 0; k < count && arena_ready(&arena); k++)
        list_neighbours(&s->design, parameters + k * width, listed + k * each * width);
    solve_points(evaluator->now, count * each, listed, (struct evaluated){.quantities = values},
                 error);
    for (int64_t k = 0; k < count && !error->status; k++)
        find_slopes(&s->design, parameters + k * width, values + (quantity * count + k) * each,
                    gradient + k * width);
    arena_free(&arena);
}
