#include "quantities.h"

#include "derived.h"
#include "mode_fits.h"
#include "peak.h"

bool quantity_is_positive(const struct columns *columns, const struct quantity *q)
{
    const enum fitting fitting = diagnostic_fitting(columns, q->column);
    switch (q->operation) {
    case TAKE_GROWTH_RATE:
    case TAKE_FREQUENCY:
    case TAKE_OWN_RATE:
    case TAKE_OWN_FREQUENCY:
    case TAKE_FORMULA:
    case TAKE_TIME_OF_MAX: return false;
    case TAKE_TIME_OF_PEAK:
    case TAKE_DRIFT: return true;
    default: return fitting == FIT_ROOT || fitting == FIT_MAGNITUDE;
    }
}

struct meter meter_create(struct arena *arena, const struct problem *problem, int64_t times)
{
    const struct quantities *quantities = problem->quantities;
    struct meter meter = {problem, quantities,
                          .found = arena_host(arena, MEASURED_AT_ONCE, sizeof(struct measurement))};
    if (!fit_count(quantities)) return meter;
    meter.linear =
        linear_plasmas_create(arena, problem->plasma, quantities->mode, problem->schedule->step,
                              &problem->discretisation->errors, MEASURED_AT_ONCE);
    meter.room = arena_host_matrix(arena, 3 * times, MEASURED_AT_ONCE);
    return meter;
}

bool meter_needs(const struct meter *meter, int64_t column)
{
    const struct quantities *q = meter->quantities;
    for (int k = 0; k < q->count; k++)
        if (q->list[k].column == column) return true;
    return fits_need(meter, column);
}

struct share times_between(struct curves c, double from, double to)
{
    struct share times = {0, 0, c.count};
    while (times.first < c.count && c.time[times.first] < from * (1 - 1e-12)) times.first++;
    while (times.first + times.count < c.count &&
           (to < 0 || c.time[times.first + times.count] <= to * (1 + 1e-12)))
        times.count++;
    return times;
}

/* ---- Reductions over time ---- */

/* An energy grows by the square of its amplitude's factor. The grid follows a damped wave down to
 * about the faintest amplitude, and the noise of random particles is this many times below a peak.
 */
#define ENERGY_GROWTH 5.0
#define FAINTEST_AMPLITUDE 1e-6
#define ABOVE_NOISE 2.0

static struct peak_rule peak_rule_for(const struct problem *problem, struct ensemble members,
                                      int64_t member, int64_t column)
{
    const struct plasma *plasma = problem->plasma;
    const double wavenumber =
        expression_of(plasma->box.wavenumber, members, member) / (double)plasma->box.periods;
    double square = 0, variance = 0;
    for (int k = 0; k < plasma->species_count; k++) {
        const struct species *s = &plasma->species[k];
        const double samples = problem->discretisation->errors.samples[k];
        square += frequency_squared(s, members, member);
        if (samples && plasma->scales.has_warm)
            variance += pow(expression_of(s->charge, members, member) *
                                expression_of(s->density, members, member),
                            2) /
                        samples;
    }
    const double period =
        2 * M_PI / sqrt(square * unscreened_share(plasma, members, member, seeded_mode(plasma)));
    const double noise = ABOVE_NOISE * 2 * sqrt(variance) / wavenumber; /* of the longest mode */
    if (column == FIELD_ENERGY)
        return (struct peak_rule){period, ENERGY_GROWTH, noise * noise * M_PI / 2 / wavenumber,
                                  pow(FAINTEST_AMPLITUDE, 2), false};
    if (column >= FIRST_MODE && column < FIRST_MODE + problem->columns->modes)
        return (struct peak_rule){period, sqrt(ENERGY_GROWTH),
                                  noise / (double)(column - FIRST_MODE + 1), FAINTEST_AMPLITUDE,
                                  false};
    return (struct peak_rule){period, ENERGY_GROWTH, 0, FAINTEST_AMPLITUDE, true};
}

static double measure_peak(const struct problem *problem, struct ensemble members, int64_t member,
                           struct curves c, const struct quantity *q)
{
    const struct share times = times_between(c, q->from, q->to);
    const struct curve curve = {times.count, c.values.stride, c.time + times.first,
                                &AT(c.values, member, q->column * c.count + times.first)};
    const struct peak peak = first_peak(curve, peak_rule_for(problem, members, member, q->column));
    return q->operation == TAKE_PEAK ? peak.value : peak.time;
}

static double reduce(struct curves c, int64_t member, const struct quantity *q)
{
    const struct share times = times_between(c, q->from, q->to);
    if (!times.count) return NAN;
    const int64_t first = times.first, last = first + times.count - 1;
    const double start = value_at(c, member, q->column, first);
    double integral = 0, lowest = start, highest = start;
    int64_t top = first;
    for (int64_t i = first + 1; i <= last; i++) {
        const double value = value_at(c, member, q->column, i);
        integral +=
            (value + value_at(c, member, q->column, i - 1)) / 2 * (c.time[i] - c.time[i - 1]);
        top = value > highest ? i : top;
        lowest = fmin(lowest, value);
        highest = fmax(highest, value);
    }
    switch (q->operation) {
    case TAKE_MEAN: return last > first ? integral / (c.time[last] - c.time[first]) : start;
    case TAKE_MIN: return lowest;
    case TAKE_MAX: return highest;
    case TAKE_LAST: return value_at(c, member, q->column, last);
    case TAKE_TIME_OF_MAX: return c.time[top];
    default: return start != 0 ? fmax(highest - start, start - lowest) / fabs(start) : NAN;
    }
}

void meter_measure(const struct meter *meter, struct ensemble members, struct curves curves)
{
    const struct quantities *all = meter->quantities;
    measure_fits(meter, members, curves);
    for (int64_t s = 0; s < members.count; s++)
        for (int k = 0; k < all->count; k++) {
            const struct quantity *q = &all->list[k];
            double *values = meter->found[s].values;
            if (q->formula)
                derive_value(all, k, ensemble_slice(members, s, 1).values, values);
            else if (q->operation == TAKE_PEAK || q->operation == TAKE_TIME_OF_PEAK)
                values[k] = measure_peak(meter->problem, members, s, curves, q);
            else if (!is_fit(q))
                values[k] = reduce(curves, s, q);
        }
}

struct outputs outputs_create(struct arena *arena, const struct problem *problem, int64_t members)
{
    const int64_t values = output_times(problem->schedule) * diagnostic_count(problem->columns);
    const struct matrix curves = arena_host_matrix(arena, members, values);
    return (struct outputs){curves, arena_host_matrix(arena, members, problem->quantities->count)};
}

void outputs_enter(struct outputs outputs, const struct schedule *schedule, int64_t step,
                   int64_t first, struct matrix table)
{
    const int64_t times = output_times(schedule), time = ceil_div(step, schedule->output_steps);
    for (int64_t j = 0; j < table.columns; j++)
        for (int64_t s = 0; s < table.rows; s++)
            AT(outputs.curves, first + s, j * times + time) = AT(table, s, j);
}

void outputs_measure(struct outputs outputs, const struct problem *problem, struct ensemble members,
                     double complex *roots)
{
    if (!problem->quantities->count) return;
    const int64_t times = output_times(problem->schedule);
    struct arena arena = {.backend = problem->backend};
    struct meter meter = meter_create(&arena, problem, times);
    meter.skips_theory = true;
    double *time = arena_host(&arena, times, sizeof *time);
    for (int64_t i = 0; time && i < times; i++) time[i] = output_time(problem->schedule, i);
    for (int64_t first = 0; first < members.count && time && arena_ready(&arena);
         first += MEASURED_AT_ONCE) {
        const int64_t count = min64(MEASURED_AT_ONCE, members.count - first);
        meter_measure(&meter, ensemble_slice(members, first, count),
                      (struct curves){times, time, rows_of(outputs.curves, first, count)});
        for (int64_t k = 0; k < count; k++) {
            if (roots) roots[first + k] = meter.found[k].rate.root;
            for (int j = 0; j < problem->quantities->count; j++)
                AT(outputs.quantities, first + k, j) = meter.found[k].values[j];
        }
    }
    arena_free(&arena);
}
