#include "evaluator.h"

#include "accuracy/errors/bars.h"
#include "base/error.h"
#include "models/solve.h"

#include <stdlib.h>
#include <string.h>

/* The step of a difference, as a share of the parameter's range. */
#define DIFFERENCE 5e-4
enum { TRIALS = 3, TRIALS_OF_FITS = 5 };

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

/* The evenly spaced values at which one parameter is tried. They lie within its range, and around
 * the point's own as far as they can. */
struct trials {
    int count, own;
    double step;
};

static struct trials trials_of(const struct parameter *p, double value, int count)
{
    const double range =
        p->distribution == LOG_UNIFORM ? value * log(p->max / p->min) : p->max - p->min;
    struct trials t = {count, count / 2,
                       DIFFERENCE * (range > 0    ? range
                                     : value != 0 ? fabs(value)
                                                  : 1)};
    while (t.own < count - 1 && value + (count - 1 - t.own) * t.step > p->max) t.own++;
    while (t.own > 0 && value - t.own * t.step < p->min) t.own--;
    return t;
}

/* Each point is followed by the other trials of each parameter. */
static void list_neighbours(const struct design *design, const double *point, int count,
                            double *listed)
{
    const int64_t width = design->parameter_count;
    for (int64_t i = 0; i <= (count - 1) * width; i++)
        memcpy(listed + i * width, point, (size_t)width * sizeof *point);
    for (int64_t j = 0, row = 1; j < width; j++) {
        const struct trials t = trials_of(&design->parameters[j], point[j], count);
        for (int i = 0; i < count; i++)
            if (i != t.own) listed[row++ * width + j] += (i - t.own) * t.step;
    }
}

/* The slope of the straightest parabola through the point and two more. A fit jumps a little where
 * its windows change, and that parabola avoids the jump. */
static double slope_of(struct trials t, const double *values)
{
    double slope = NAN, least_bend = INFINITY;
    for (int middle = 1; middle + 1 < t.count; middle++) {
        const double *v = values + middle, bend = v[1] - 2 * v[0] + v[-1];
        if (abs(middle - t.own) > 1 || !(fabs(bend) < least_bend)) continue;
        least_bend = fabs(bend);
        slope = ((v[1] - v[-1]) / 2 + (t.own - middle) * bend) / t.step;
    }
    return slope;
}

static void find_slopes(const struct design *design, const double *point, int count,
                        const double *values, double *slopes)
{
    for (int64_t j = 0, row = 1; j < design->parameter_count; j++) {
        const struct trials t = trials_of(&design->parameters[j], point[j], count);
        double along[TRIALS_OF_FITS];
        for (int i = 0; i < count; i++) along[i] = values[i == t.own ? 0 : row++];
        slopes[j] = slope_of(t, along);
    }
}

void evaluator_gradient(picrom_evaluator *evaluator, const char *name, int64_t count,
                        const double *parameters, double *gradient, picrom_error *error)
{
    if (!evaluator_cover(evaluator, count, parameters, error)) return;
    const struct settings *s = &evaluator->now->context.settings;
    const int64_t quantity =
        output_find(&s->columns, &s->quantities, name) - diagnostic_count(&s->columns);
    const int trials = fit_count(&s->quantities) ? TRIALS_OF_FITS : TRIALS;
    const int64_t width = s->design.parameter_count, each = 1 + (trials - 1) * width;
    if (quantity < 0) {
        fail(error, PICROM_BAD_INPUT,
             "%.100s: is no quantity; list it in the case's \"quantities\"", name);
        return;
    }
    struct arena arena = {.backend = evaluator->now->context.problem.backend};
    double *listed = arena_host(&arena, count * each * width, sizeof *listed),
           *values = arena_host(&arena, count * each * s->quantities.count, sizeof *values);
    for (int64_t k = 0; k < count && arena_ready(&arena); k++)
        list_neighbours(&s->design, parameters + k * width, trials, listed + k * each * width);
    solve_points(evaluator->now, count * each, listed, (struct evaluated){.quantities = values},
                 error);
    for (int64_t k = 0; k < count && !error->status; k++)
        find_slopes(&s->design, parameters + k * width, trials,
                    values + (quantity * count + k) * each, gradient + k * width);
    arena_free(&arena);
}
