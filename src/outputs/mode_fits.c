#include "mode_fits.h"

#include "plasma/roots.h"

/* A drive has ended once it stays below this share of its peak. */
#define DRIVE_ENDED 1e-3
/* A wave clearly outlasts another if it is damped at less than this share of its rate. */
#define OUTLASTING 0.7
/* The unseeded modes tell the noise, up to this many harmonics of the highest seeded one. */
enum { HEARD_HARMONICS = 4 };

/* One fit of a mode. */
struct fit_request {
    int64_t mode;
    double from, to;
};

static struct fit_request main_request(const struct quantities *q)
{
    return (struct fit_request){q->mode, q->from, q->to};
}
static struct fit_request own_request(const struct quantity *q)
{
    return (struct fit_request){q->column - FIRST_MODE + 1, q->from, q->to};
}
static bool is_same_request(struct fit_request a, struct fit_request b)
{
    return a.mode == b.mode && a.from == b.from && a.to == b.to;
}

static int64_t heard_modes(const struct meter *meter, int64_t own)
{
    return min64(meter->problem->columns->modes,
                 HEARD_HARMONICS * max64(own, highest_mode(meter->problem->plasma)));
}

static bool fit_needs(const struct meter *meter, int64_t mode, int64_t column)
{
    return (column >= FIRST_MODE && column < FIRST_MODE + heard_modes(meter, mode)) ||
           mode_of_phase(meter->problem->columns, column) == FIRST_MODE + mode - 1;
}

bool fits_need(const struct meter *meter, int64_t column)
{
    const struct quantities *q = meter->quantities;
    for (int k = 0; k < q->count; k++)
        if (is_own_fit(&q->list[k]) && fit_needs(meter, own_request(&q->list[k]).mode, column))
            return true;
    return q->has_rate && fit_needs(meter, q->mode, column);
}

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
static bool hear_noise(const struct meter *meter, int64_t own, struct curves c, int64_t member,
                       double *noise)
{

    const double random = meter->linear.each[member].noise;
    bool heard = false;
    for (int64_t i = 0; i < c.count; i++) noise[i] = random;
    for (int64_t mode = heard_modes(meter, own); mode > 0; mode--) {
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

static bool is_window(struct fit_request request) { return request.from > 0 && request.to >= 0; }

static struct rate measure_rate(const struct meter *meter, struct fit_request request,
                                struct curves c, int64_t member, double free_from)
{
    const struct columns *columns = meter->problem->columns;
    const int64_t size = FIRST_MODE + request.mode - 1, phase = phase_of_mode(columns, size);
    if (request.mode > columns->modes || phase < 0) return no_rate(RATE_NO_PHASE);
    if (isnan(value_at(c, member, size, 0) + value_at(c, member, phase, 0)))
        return no_rate(RATE_LEFT_EMPTY);
    struct share times = times_between(c, request.from > 0 ? request.from : free_from, request.to);
    if (times.count < 3)
        return no_rate(free_from > 0 && request.from == 0 ? RATE_DRIVEN : RATE_SHORT);
    /* The end of a run may lie between two output times, and so may that of one that was extended.
     */
    const double *time = c.time + times.first, interval = time[1] - time[0];
    int64_t count = 0;
    double complex *mode = (double complex *)&AT(meter->room, 0, member);
    double *noise = &AT(meter->room, 2 * c.count, member);
    const bool heard = hear_noise(meter, request.mode, c, member, noise);
    add_floor(&meter->linear.each[member], c, member, size, noise);
    for (int64_t i = 0; i < times.count; i++) {
        if (fabs(time[i] - time[0] - (double)count * interval) > 1e-6 * interval) continue;
        mode[count] = value_at(c, member, size, times.first + i) *
                      cexp(I * value_at(c, member, phase, times.first + i));
        noise[count++] = noise[times.first + i];
    }
    const struct rate rate = rate_fit(
        &(struct trace){count, time[0], interval, mode, noise, request.to >= 0, is_window(request)},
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
                       struct fit_request request, const struct linear_plasma *m)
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
        found->disagrees = !is_window(request) &&
                           (roots.count || cimag(found->rate.root) - 3 * cimag(found->rate.error) >
                                               lowest_rate(m));
        return false;
    }
    for (int i = 0; i < roots.count; i++)
        if (outlasts(m, roots.root[i], own, found->rate)) {
            found->theory = roots.root[i];
            return !is_window(request);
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
        add_theory(&meter->found[s], meter, main_request(meter->quantities),
                   &meter->linear.each[s]);
}

static void widen_error(struct rate *rate, double complex more)
{
    rate->error =
        root_from(hypot(creal(rate->error), creal(more)), hypot(cimag(rate->error), cimag(more)));
}

/* Fills the rates and the theory of `found`. */
static void fit_members(const struct meter *meter, struct fit_request request,
                        struct ensemble members, struct curves curves)
{
    struct linear_plasmas linear = meter->linear;
    double free_from[MEASURED_AT_ONCE];
    linear.mode = request.mode;
    for (int64_t s = 0; s < members.count; s++) {
        linear_plasmas_fill(&linear, s, members, s);
        free_from[s] = drive_end(meter->problem->plasma, members, s, curves);
    }
#pragma omp parallel for schedule(dynamic) \
    num_threads(backend_threads(meter->problem->backend)) if (members.count > 1)
    for (int64_t s = 0; s < members.count; s++) {
        struct measurement *found = &meter->found[s];
        found->disagrees = false;
        found->rate = measure_rate(meter, request, curves, s, free_from[s]);
        const bool is_lesser =
            !meter->skips_theory && add_theory(found, meter, request, &linear.each[s]);
        /* The response to a drive is no free wave. */
        if (request.from > 0 && request.from < free_from[s])
            found->disagrees = false;
        else if (is_lesser)
            found->rate = no_rate(RATE_HIDDEN);
    }
}

static void take_fit(const struct quantity *q, int k, struct measurement *found)
{
    const bool is_frequency = q->operation == TAKE_FREQUENCY || q->operation == TAKE_OWN_FREQUENCY;
    found->values[k] = is_frequency ? creal(found->rate.root) : cimag(found->rate.root);
    found->fit_errors[k] = is_frequency ? creal(found->rate.error) : cimag(found->rate.error);
    found->fit_statuses[k] = found->rate.status;
    found->fit_disagrees[k] = found->disagrees;
}

/* The main fit comes last, since its rate stays in `found`. */
void measure_fits(const struct meter *meter, struct ensemble members, struct curves curves)
{
    const struct quantities *q = meter->quantities;
    struct fit_request fitted = {0};
    for (int k = 0; k < q->count; k++) {
        if (!is_own_fit(&q->list[k])) continue;
        if (!is_same_request(fitted, own_request(&q->list[k])))
            fit_members(meter, fitted = own_request(&q->list[k]), members, curves);
        for (int64_t s = 0; s < members.count; s++) take_fit(&q->list[k], k, &meter->found[s]);
    }
    if (!q->has_rate) return;
    if (!is_same_request(fitted, main_request(q)))
        fit_members(meter, main_request(q), members, curves);
    for (int64_t s = 0; s < members.count; s++) {
        if (meter->solved && !meter->solved[ensemble_number(members, s)])
            widen_error(&meter->found[s].rate, meter->model_error);
        for (int k = 0; k < q->count; k++)
            if (is_main_fit(&q->list[k])) take_fit(&q->list[k], k, &meter->found[s]);
    }
}
