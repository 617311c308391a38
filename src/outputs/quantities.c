#include "quantities.h"

#include "plasma/roots.h"

/* A drive has ended once it stays below this share of its peak. */
#define DRIVE_ENDED 1e-3
/* A wave clearly outlasts another if it is damped at less than this share of its rate. */
#define OUTLASTING 0.7
/* The unseeded modes tell the noise, up to this many harmonics of the highest seeded one. */
enum { HEARD_HARMONICS = 4 };

bool quantity_is_positive(const struct columns *columns, const struct quantity *q)
{
    const enum fitting fitting = diagnostic_fitting(columns, q->column);
    switch (q->operation) {
    case TAKE_GROWTH_RATE:
    case TAKE_FREQUENCY:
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
    if (!quantities->has_rate) return meter;
    meter.linear =
        linear_plasmas_create(arena, problem->plasma, quantities->mode, problem->schedule->step,
                              &problem->discretisation->errors, MEASURED_AT_ONCE);
    meter.room = arena_host_matrix(arena, 3 * times, MEASURED_AT_ONCE);
    return meter;
}

static int64_t heard_modes(const struct meter *meter)
{
    return min64(meter->problem->columns->modes,
                 HEARD_HARMONICS *
                     max64(meter->quantities->mode, highest_mode(meter->problem->plasma)));
}

bool meter_needs(const struct meter *meter, int64_t column)
{
    const struct quantities *q = meter->quantities;
    for (int k = 0; k < q->count; k++)
        if (q->list[k].column == column) return true;
    return q->has_rate &&
           ((column >= FIRST_MODE && column < FIRST_MODE + heard_modes(meter)) ||
            mode_of_phase(meter->problem->columns, column) == FIRST_MODE + q->mode - 1);
}

static double value_at(struct curves c, int64_t member, int64_t column, int64_t i)
{
    return AT(c.values, member, column * c.count + i);
}

/* The output times from `from` up to `to`. */
static struct share times_between(struct curves c, double from, double to)
{
    struct share times = {0, 0, c.count};
    while (times.first < c.count && c.time[times.first] < from * (1 - 1e-12)) times.first++;
    while (times.first + times.count < c.count &&
           (to < 0 || c.time[times.first + times.count] <= to * (1 + 1e-12)))
        times.count++;
    return times;
}

/* ---- Reductions over time ---- */

/* The largest value, at the top of the parabola through its neighbours, so that it does not jump
 * from one output time to the next. A curve that is largest at either end has no peak. */
static double peak_of(struct curves c, int64_t member, const struct quantity *q, int64_t top)
{
    const double *t = c.time + top, here = value_at(c, member, q->column, top),
                 before = (here - value_at(c, member, q->column, top - 1)) / (t[0] - t[-1]),
                 after = (value_at(c, member, q->column, top + 1) - here) / (t[1] - t[0]),
                 bend = (after - before) / (t[1] - t[-1]), slope = before + bend * (t[0] - t[-1]),
                 shift = bend < 0 ? -slope / (2 * bend) : 0;
    return q->operation == TAKE_PEAK ? here + slope * shift / 2 : t[0] + shift;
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
    case TAKE_DRIFT: return start != 0 ? fmax(highest - start, start - lowest) / fabs(start) : NAN;
    default: return top > first && top < last ? peak_of(c, member, q, top) : NAN;
    }
}

/* ---- The rate ---- */

/* The time from which the member's waves are free. */
static double drive_end(const struct plasma *plasma, struct ensemble members, int64_t member,
                        struct curves c)
{
    double peak = 0, end = 0;
    for (int64_t i = 0; plasma->wave_count && i < c.count; i++) {
        double size = 0;
        for (int k = 0; k < plasma->wave_count; k++)
            size += fabs(expression_at(plasma->drive[k].amplitude, members, member, c.time[i]));
        peak = fmax(peak, size);
        if (size > DRIVE_ENDED * peak) end = i + 1 < c.count ? c.time[i + 1] : INFINITY;
    }
    return end;
}

/* Noise in the charge is roughly alike in all modes, and the field is that over the wavenumber.
 * Higher modes may hold the wave's harmonics, so the quietest of them tells. A quiet start keeps
 * lower modes quieter than the measured one, so of those the loudest does, unscaled. Either may be
 * unstable, but no noise exceeds that of random particles. Returns whether any mode was there to
 * tell. */
static bool hear_noise(const struct meter *meter, struct curves c, int64_t member, double *noise)
{
    const int64_t own = meter->quantities->mode;
    const double random = meter->linear.each[member].noise;
    bool heard = false;
    for (int64_t i = 0; i < c.count; i++) noise[i] = random;
    for (int64_t mode = heard_modes(meter); mode > 0; mode--) {
        double largest = 0;
        if (mode == own || is_seeded(meter->problem->plasma, mode) ||
            isnan(value_at(c, member, FIRST_MODE + mode - 1, 0)))
            continue;
        for (int64_t i = 0; i < c.count; i++) {
            largest = fmax(largest, value_at(c, member, FIRST_MODE + mode - 1, i));
            noise[i] = mode > own ? fmin(noise[i], largest * (double)mode / (double)own)
                                  : fmax(heard ? noise[i] : 0, fmin(random, largest));
        }
        heard = true;
    }
    return heard;
}

/* A solver without noise still has errors that outlast a damped wave, and it rounds the charge. */
static void add_floor(const struct linear_plasma *m, struct curves c, int64_t member,
                      int64_t column, double *noise)
{
    const double rounding = 1e-15 * m->frequency * m->frequency / m->response / m->wavenumber;
    double peak = 0;
    for (int64_t i = 0; m->floor && i < c.count; i++) {
        peak = fmax(peak, value_at(c, member, column, i));
        noise[i] = fmax(noise[i], m->floor * peak + rounding);
    }
}

static bool is_window(const struct quantities *q) { return q->from > 0 && q->to >= 0; }

static struct rate measure_rate(const struct meter *meter, struct curves c, int64_t member,
                                double free_from)
{
    const struct quantities *q = meter->quantities;
    const struct columns *columns = meter->problem->columns;
    const int64_t size = FIRST_MODE + q->mode - 1, phase = phase_of_mode(columns, size);
    if (q->mode > columns->modes || phase < 0) return no_rate(RATE_NO_PHASE);
    if (isnan(value_at(c, member, size, 0) + value_at(c, member, phase, 0)))
        return no_rate(RATE_LEFT_EMPTY);
    struct share times = times_between(c, q->from > 0 ? q->from : free_from, q->to);
    if (times.count < 3) return no_rate(free_from > 0 && q->from == 0 ? RATE_DRIVEN : RATE_SHORT);
    /* The end of a run may lie between two output times, and so may that of one that was extended.
     */
    const double *time = c.time + times.first, interval = time[1] - time[0];
    int64_t count = 0;
    double complex *mode = (double complex *)&AT(meter->room, 0, member);
    double *noise = &AT(meter->room, 2 * c.count, member);
    const bool heard = hear_noise(meter, c, member, noise);
    add_floor(&meter->linear.each[member], c, member, size, noise);
    for (int64_t i = 0; i < times.count; i++) {
        if (fabs(time[i] - time[0] - (double)count * interval) > 1e-6 * interval) continue;
        mode[count] = value_at(c, member, size, times.first + i) *
                      cexp(I * value_at(c, member, phase, times.first + i));
        noise[count++] = noise[times.first + i];
    }
    const struct rate rate =
        rate_fit(&(struct trace){count, time[0], interval, mode, noise, q->to >= 0, is_window(q)},
                 &meter->linear.each[member]);
    return rate.status == RATE_NOISE && !heard ? no_rate(RATE_FEW_MODES) : rate;
}

static bool is_near(struct rate r, double complex root, const struct linear_plasma *m)
{
    const double floor = 0.005 * m->frequency;
    return fabs(cimag(r.root - root)) <=
               fmax(3 * cimag(r.error), fmax(floor, 0.05 * fabs(cimag(root)))) &&
           fabs(creal(r.root - root)) <= fmax(3 * creal(r.error), fmax(floor, 0.05 * cabs(root)));
}

/* The wave that a fit should find in a run of that length, as rate_fit() chooses between branches.
 */
static double complex expected_root(const struct roots *roots, const struct linear_plasma *m,
                                    double time)
{
    double complex expected = roots->count ? roots->root[0] : NAN * (1 + I);
    if (cimag(expected) > 1e-6 * m->frequency) return expected;
    for (const double complex *root = roots->root; root < roots->root + roots->count; root++)
        if (swings(*root, time) && !is_same_branch(m, *root, expected) &&
            (!swings(expected, time) || fabs(creal(*root)) < fabs(creal(expected))))
            expected = *root;
    return expected;
}

/* Whether a root makes the measured one a lesser wave: by growing, or within their branch. */
static bool outlasts(const struct linear_plasma *m, double complex root, double complex own,
                     struct rate measured)
{
    const double least_growth = 1e-6 * m->frequency;
    if (cimag(own) > least_growth) return false;
    return cimag(root) > least_growth + 3 * cimag(measured.error) ||
           (is_same_branch(m, root, own) &&
            cimag(root) > 0.005 * m->frequency + OUTLASTING * cimag(own));
}

/* Theory's root is the one that was measured, unless none is near or another clearly outlasts it.
 * Returns whether the measured one is thus a lesser wave. */
static bool add_theory(struct measurement *found, const struct meter *meter,
                       const struct linear_plasma *m)
{
    const struct schedule *schedule = meter->problem->schedule;
    struct roots roots;
    roots_find(m, &roots);
    found->theory = expected_root(&roots, m, schedule->step * (double)schedule->steps);
    if (found->rate.status != RATE_OK || roots.gap > GAP_ROUGH) return false;
    double complex own = root_near(m, found->rate.root);
    for (int i = 0; i < roots.count; i++)
        if (!(cabs(roots.root[i] - found->rate.root) >
              cabs(own - found->rate.root) + 1e-6 * m->frequency))
            own = roots.root[i];
    const double fastest = roots.count ? cimag(roots.root[0]) : -INFINITY,
                 slack = 0.005 * m->frequency;
    /* A window is often chosen for a wave that is not linear. */
    if (!is_near(found->rate, own, m) || !(fastest < slack + 1.1 * fmax(0, cimag(own)))) {
        found->disagrees = !is_window(meter->quantities) &&
                           (roots.count || cimag(found->rate.root) - 3 * cimag(found->rate.error) >
                                               lowest_rate(m));
        return false;
    }
    for (int i = 0; i < roots.count; i++)
        if (outlasts(m, roots.root[i], own, found->rate)) {
            found->theory = roots.root[i];
            return !is_window(meter->quantities);
        }
    found->theory = own;
    return false;
}

void meter_add_theory(const struct meter *meter, struct ensemble members)
{
    if (!meter->quantities->has_rate) return;
    for (int64_t s = 0; s < members.count; s++) linear_plasmas_fill(&meter->linear, s, members, s);
#pragma omp parallel for schedule(dynamic) num_threads(backend_threads(meter->problem->backend))
    for (int64_t s = 0; s < members.count; s++)
        add_theory(&meter->found[s], meter, &meter->linear.each[s]);
}

static void widen_error(struct rate *rate, double complex more)
{
    rate->error =
        root_from(hypot(creal(rate->error), creal(more)), hypot(cimag(rate->error), cimag(more)));
}

void meter_measure(const struct meter *meter, struct ensemble members, struct curves curves)
{
    const struct quantities *q = meter->quantities;
    double free_from[MEASURED_AT_ONCE] = {0};
    for (int64_t s = 0; q->has_rate && s < members.count; s++) {
        linear_plasmas_fill(&meter->linear, s, members, s);
        free_from[s] = drive_end(meter->problem->plasma, members, s, curves);
    }
#pragma omp parallel for schedule(dynamic) \
    num_threads(backend_threads(meter->problem->backend)) if (q->has_rate)
    for (int64_t s = 0; s < members.count; s++) {
        struct measurement *found = &meter->found[s];
        found->disagrees = false;
        if (q->has_rate) {
            found->rate = measure_rate(meter, curves, s, free_from[s]);
            if (meter->solved && !meter->solved[ensemble_number(members, s)])
                widen_error(&found->rate, meter->model_error);
            if (!meter->skips_theory && add_theory(found, meter, &meter->linear.each[s]))
                found->rate = no_rate(RATE_HIDDEN);
        }
        for (int k = 0; k < q->count; k++)
            found->values[k] = q->list[k].operation == TAKE_GROWTH_RATE ? cimag(found->rate.root)
                               : q->list[k].operation == TAKE_FREQUENCY
                                   ? creal(found->rate.root)
                                   : reduce(curves, s, &q->list[k]);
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
