#include "surrogate.h"

#include "base/error.h"
#include "outputs/derived.h"
#include "selection.h"
#include <stdio.h>

static void clear_fits(struct surrogate *s)
{
    for (int64_t output = 0; s->fits && output < surrogate_outputs(s); output++) {
        arena_free(&s->fits[output].arena);
        s->fits[output] =
            (struct fit){.arena.backend = s->arena.backend, .polynomials = &s->polynomials};
        s->errors[output] = NAN;
    }
}

void surrogate_forget_fits(struct surrogate *s)
{
    s->nodes = s->held_out = 0;
    clear_fits(s);
}

/* Only a damaged file has a formula that is none. */
static void compile_formulas(struct surrogate *s)
{
    struct formula_fault fault;
    for (int k = 0; k < s->quantities.count; k++) {
        if (s->quantities.list[k].operation != TAKE_FORMULA ||
            derived_compile(&s->quantities, k, &s->design, &s->formulas, &fault))
            continue;
        if (fault.column)
            fail(&s->arena.backend->failure, PICROM_BAD_INPUT,
                 "the surrogate's formula of %s is damaged; run its case again",
                 s->quantities.list[k].name);
        else
            fail_memory(&s->arena.backend->failure);
    }
}

void surrogate_start(struct surrogate *s)
{
    compile_formulas(s);
    s->store.backend = s->arena.backend;
    s->time = arena_host(&s->arena, s->times, sizeof *s->time);
    s->polynomials = polynomials_create(&s->arena, s->design.parameter_count, MAX_FITTED_FUNCTIONS);
    s->errors = arena_host(&s->arena, surrogate_outputs(s), sizeof *s->errors);
    s->fits = arena_host(&s->arena, surrogate_outputs(s), sizeof *s->fits);
    clear_fits(s);
}

void surrogate_start_for(struct surrogate *s, const struct problem *problem, int64_t slots,
                         bool planning)
{
    const struct design *design = problem->ensemble.design;
    s->arena = (struct arena){.backend = problem->backend, .planning = planning};
    s->design.parameter_count = design->parameter_count;
    memcpy(s->design.parameters, design->parameters, sizeof design->parameters);
    s->columns = *problem->columns;
    s->quantities = *problem->quantities;
    s->slots = slots;
    s->times = output_times(problem->schedule);
    surrogate_start(s);
    for (int64_t i = 0; s->time && i < s->times; i++)
        s->time[i] = output_time(problem->schedule, i);
}

static int64_t own_fits_before(const struct surrogate *s, int end)
{
    int64_t count = 0;
    for (int k = 0; k < end; k++) count += is_own_fit(&s->quantities.list[k]);
    return count;
}

static double *fit_error_of(const struct surrogate *s, int k, int64_t solve)
{
    return &AT(s->measured, s->quantities.count + MEASURED_EXTRA + own_fits_before(s, k), solve);
}

void surrogate_reserve(struct surrogate *s, int64_t solves, int64_t record_size)
{
    struct matrix *const all[] = {&s->points, &s->records, &s->measured};
    const int64_t rows[] = {s->design.parameter_count, record_size,
                            s->quantities.count + MEASURED_EXTRA +
                                own_fits_before(s, s->quantities.count)};
    struct arena larger = {.backend = s->store.backend};
    for (int k = 0; k < 3; k++) {
        const struct matrix old = *all[k];
        *all[k] = arena_host_matrix(&larger, rows[k], solves);
        if (old.data && all[k]->data)
            memcpy(all[k]->data, old.data, (size_t)(old.rows * old.columns) * sizeof(double));
    }
    arena_free(&s->store);
    s->store = larger;
}

void surrogate_release(struct surrogate *s)
{
    for (int64_t output = 0; s->fits && output < surrogate_outputs(s); output++)
        arena_free(&s->fits[output].arena);
    formula_destroy(s->formulas);
    s->formulas = NULL;
    arena_free(&s->store);
    arena_free(&s->arena);
}

static void keep_measurement(const struct surrogate *s, int64_t solve,
                             const struct measurement *found)
{
    const struct rate *r = &found->rate;
    const double extra[MEASURED_EXTRA] = {r->status,       creal(r->root),  cimag(r->root),
                                          creal(r->error), cimag(r->error), r->start,
                                          r->end};
    memcpy(&AT(s->measured, 0, solve), found->values, (size_t)s->quantities.count * sizeof(double));
    memcpy(&AT(s->measured, s->quantities.count, solve), extra, sizeof extra);
    for (int k = 0; k < s->quantities.count; k++)
        if (is_own_fit(&s->quantities.list[k])) *fit_error_of(s, k, solve) = found->fit_errors[k];
}

struct measurement surrogate_measurement(const struct surrogate *s, int64_t solve)
{
    const double *extra = &AT(s->measured, s->quantities.count, solve);
    struct measurement found = {
        .rate = {(enum rate_status)extra[MEASURED_STATUS],
                 extra[MEASURED_FREQUENCY] + I * extra[MEASURED_RATE],
                 extra[MEASURED_FREQUENCY_ERROR] + I * extra[MEASURED_RATE_ERROR],
                 extra[MEASURED_START], extra[MEASURED_END]}};
    memcpy(found.values, &AT(s->measured, 0, solve), (size_t)s->quantities.count * sizeof(double));
    for (int k = 0; k < s->quantities.count; k++)
        if (is_own_fit(&s->quantities.list[k])) found.fit_errors[k] = *fit_error_of(s, k, solve);
    return found;
}

void surrogate_solved_curves(const struct surrogate *s, int64_t first, struct matrix curves)
{
    for (int64_t k = 0; k < curves.rows; k++)
        for (int64_t i = 0; i < curves.columns; i++)
            AT(curves, k, i) = AT(s->records, i / s->times * s->slots + i % s->times, first + k);
}

void surrogate_measure_solves(const struct surrogate *s, const struct problem *problem,
                              int64_t first, struct ensemble members)
{
    find_points(members, columns_of(s->points, first, members.count));
    if (!s->quantities.count) return;
    struct arena arena = {.backend = problem->backend};
    const struct meter meter = meter_create(&arena, problem, s->times);
    const struct curves curves = {
        s->times, s->time,
        arena_host_matrix(&arena, MEASURED_AT_ONCE, s->times * diagnostic_count(&s->columns))};
    for (int64_t done = 0; done < members.count && arena_ready(&arena); done += MEASURED_AT_ONCE) {
        const int64_t count = min64(MEASURED_AT_ONCE, members.count - done);
        surrogate_solved_curves(s, first + done, rows_of(curves.values, 0, count));
        meter_measure(&meter, ensemble_slice(members, done, count), curves);
        for (int64_t k = 0; k < count; k++) keep_measurement(s, first + done + k, &meter.found[k]);
    }
    arena_free(&arena);
}

/* ---- Fitting ---- */

struct sample surrogate_sample(const struct surrogate *s, int64_t output)
{
    const int64_t quantity = output - diagnostic_count(&s->columns);
    if (quantity >= 0) {
        const bool positive = quantity_is_positive(&s->columns, &s->quantities.list[quantity]);
        return (struct sample){positive ? FIT_MAGNITUDE : FIT_VALUE, !positive,
                               rows_of(s->measured, quantity, 1), .counted = 1, .skip = 1};
    }
    return (struct sample){
        diagnostic_fitting(&s->columns, output),
        false,
        rows_of(s->records, output * s->slots, s->slots),
        rows_of(s->records, max64(0, mode_of_phase(&s->columns, output)) * s->slots, s->slots),
        s->times,
        1};
}

void surrogate_fit(struct surrogate *s, int64_t output)
{
    fit_select(&s->fits[output], surrogate_sample(s, output), columns_of(s->points, 0, s->nodes));
}

static bool has_more_to_fit(const struct surrogate *s, int64_t output)
{
    return output < surrogate_outputs(s) &&
           work_goes_on(s->arena.backend, "fitting", (double)output / (double)surrogate_outputs(s));
}

void surrogate_complete(struct surrogate *s)
{
    for (int64_t output = 0; has_more_to_fit(s, output); output++) {
        if (!is_fitted(s, output)) continue;
        if (!fit_nodes(&s->fits[output])) surrogate_fit(s, output);
        fit_calibrate(&s->fits[output], surrogate_sample(s, output),
                      columns_of(s->points, 0, s->nodes + s->held_out), s->nodes);
    }
}

void surrogate_rebuild(struct surrogate *s)
{
    for (int64_t output = 0; has_more_to_fit(s, output); output++)
        if (is_fitted(s, output))
            fit_build(&s->fits[output], surrogate_sample(s, output),
                      columns_of(s->points, 0, s->nodes));
}

void surrogate_describe(const struct surrogate *s, picrom_report *report)
{
    for (int64_t output = 0; output < surrogate_outputs(s); output++) {
        const struct fit *fit = &s->fits[output];
        char path[NAME_SIZE + 16];
        snprintf(path, sizeof path, "fits.%s",
                 output_name(&s->columns, &s->quantities, output).text);
        report_string(report, path,
                      diagnostic_is_sum(&s->columns, output) ? "sum"
                      : !is_fitted(s, output)                ? "formula"
                      : !fit_nodes(fit)                      ? "none"
                      : fit->recipe.functions                ? "polynomial"
                                                             : "kriging");
    }
}
