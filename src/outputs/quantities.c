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

/* An angle jumps, so only a line can join its values. A peak on lines would jump from one output
 * time to the next as the parameters change. */
static struct curve curve_for(const struct columns *columns, struct curves c, int64_t member,
                              const struct quantity *q, bool is_finer)
{
    const enum fitting fitting = diagnostic_fitting(columns, q->column);
    struct curve curve = {c.count,
                          c.values.stride,
                          c.time,
                          &AT(c.values, member, q->column * c.count),
                          is_finer ? MOST_POINTS : SMOOTH_POINTS,
                          fitting == FIT_MAGNITUDE};
    if (fitting != FIT_ANGLE && q->operation != TAKE_DRIFT &&
        (is_finer || curve_is_resolved(curve)))
        return curve;
    curve.points = is_peak(q) ? 2 * LINEAR_POINTS : LINEAR_POINTS;
    curve.is_magnitude = false;
    return curve;
}

static double measure_peak(const struct problem *problem, struct ensemble members, int64_t member,
                           struct curve c, const struct quantity *q)
{
    const struct share times =
        times_between((struct curves){c.count, .time = c.time}, q->from, q->to);
    c.count = times.count;
    c.time += times.first;
    c.values += times.first * c.stride;
    const struct extremum peak = first_peak(c, peak_rule_for(problem, members, member, q->column));
    return q->operation == TAKE_PEAK ? peak.value : peak.time;
}

static double reduce(struct curve c, const struct quantity *q)
{
    const double end = c.time[c.count - 1], to = q->to < 0 ? end : fmin(q->to, end),
                 from = fmin(q->from, to);
    switch (q->operation) {
    case TAKE_MEAN: return curve_mean(c, from, to);
    case TAKE_LAST: return curve_at(c, to);
    case TAKE_MIN: return curve_extreme(c, from, to, -1).value;
    case TAKE_MAX: return curve_extreme(c, from, to, 1).value;
    case TAKE_TIME_OF_MAX: return curve_time_of_max(c, from, to);
    default: break;
    }
    const double start = curve_at(c, from), rise = curve_extreme(c, from, to, 1).value - start,
                 fall = start - curve_extreme(c, from, to, -1).value;
    return start != 0 ? fmax(rise, fall) / fabs(start) : NAN;
}

/* Fills in all of one member's `values` but the fits. */
static void measure_curves(const struct problem *problem, struct ensemble members, int64_t member,
                           struct curves curves, bool is_finer, double *values)
{
    const struct quantities *all = problem->quantities;
    for (int k = 0; k < all->count; k++) {
        const struct quantity *q = &all->list[k];
        if (q->formula) derive_value(all, k, ensemble_slice(members, member, 1).values, values);
        if (q->formula || is_fit(q)) continue;
        const struct curve curve = curve_for(problem->columns, curves, member, q, is_finer);
        values[k] =
            is_peak(q) ? measure_peak(problem, members, member, curve, q) : reduce(curve, q);
        if (values[k] < 0 && quantity_is_positive(problem->columns, q)) values[k] = 0;
    }
}

void meter_measure(const struct meter *meter, struct ensemble members, struct curves curves)
{
    measure_fits(meter, members, curves);
    for (int64_t s = 0; s < members.count; s++)
        measure_curves(meter->problem, members, s, curves, false, meter->found[s].values);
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

/* NULL if memory runs out. */
static double *all_output_times(struct arena *arena, const struct schedule *schedule)
{
    const int64_t times = output_times(schedule);
    double *time = arena_host(arena, times, sizeof *time);
    for (int64_t i = 0; time && i < times; i++) time[i] = output_time(schedule, i);
    return time;
}

void outputs_measure(struct outputs outputs, const struct problem *problem, struct ensemble members,
                     double complex *roots)
{
    if (!problem->quantities->count) return;
    const int64_t times = output_times(problem->schedule);
    struct arena arena = {.backend = problem->backend};
    struct meter meter = meter_create(&arena, problem, times);
    meter.skips_theory = true;
    const double *time = all_output_times(&arena, problem->schedule);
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

void outputs_measure_finer(struct outputs outputs, const struct problem *problem,
                           struct ensemble members)
{
    struct arena arena = {.backend = problem->backend};
    const struct curves curves = {output_times(problem->schedule),
                                  all_output_times(&arena, problem->schedule), outputs.curves};
    for (int64_t s = 0; s < members.count && curves.time; s++) {
        double values[MAX_QUANTITIES];
        const struct matrix own = packed_matrix(values, 1, outputs.quantities.columns);
        copy_on_host(own, rows_of(outputs.quantities, s, 1));
        measure_curves(problem, members, s, curves, true, values);
        copy_on_host(rows_of(outputs.quantities, s, 1), own);
    }
    arena_free(&arena);
}
