/* Each of many windows of time is fitted by itself. A wave counts as measured where neighbouring
 * windows agree on it. The constants were tuned on the plasmas of tests/physics/test_rates.py, with
 * other seeds. Rates in them are in plasma frequencies. */
#include "rate.h"

#include "base/ascending.h"
#include "exponentials.h"
#include "plasma/roots.h"
#include "ref/blas.h"
#include "statistics.h"

#include <stdlib.h>

/* The windows have ENDS ends, each a share SHRINKING of the one before, and begin at two shares of
 * their end. A group is those of three ends in a row. */
enum { ENDS = 7, STARTS = 2, GROUP = 3 * STARTS };
#define SHRINKING 0.85
static const double starts[STARTS] = {0.25, 0.45};
/* The linear phase ends when a trapped particle has turned through this angle. */
#define TRAPPING 2.5
/* It also ends when the wave has sunk to this share of its peak, times that angle to the fourth. */
#define FLATTENING 0.01
/* Trapping changes a wave by about this share, times that angle to the fourth. */
#define DISTORTION 0.005
/* A window ends before the mode sinks to this many times its noise, and not before this time. */
#define CLEARANCE 3
#define SHORTEST 3
/* A wave is strong if it ends with this share of the largest one's size, and is heard with this. */
#define STRONG 0.25
#define HEARD 0.03
/* Where collisions change the start, a rate drifts. It has then come this many times as far from
 * that of the start as it scatters, and only a wave of that share of the largest one's size counts.
 */
#define DRIFT_IN_SCATTERS 4
#define DOMINANT 0.8
/* A species of this many times the charge for its mass is trapped far sooner. */
#define MUCH_LIGHTER 50
/* Growth is claimed only if it is this many times its error. */
#define SIGNIFICANCE 3

struct window {
    int64_t first, last;
    double angle; /* through which a trapped particle has turned by its end */
    double peak;  /* of the mode until then */
    struct waves waves;
};

/* What a group of windows says of one wave. */
struct candidate {
    struct rate rate;
    double scatter; /* of its rate between the windows */
};

/* The angle through which a trapped particle turns in the interval after a sample. */
static double bounce(const struct trace *t, const struct linear_plasma *m, int64_t i)
{
    return sqrt(m->wavenumber * m->response * cabs(t->mode[i])) * t->interval;
}

/* The samples before trapping sets in. A wave may be damped before that, but it has then flattened
 * the distribution a little, which slows the damping of what is left of it. */
static int64_t linear_count(const struct trace *t, const struct linear_plasma *m)
{
    if (t->whole) return t->count;
    int64_t count = 0;
    double angle = 0, peak = 0;
    for (; count < t->count && angle < TRAPPING; count++) {
        angle += bounce(t, m, count);
        peak = fmax(peak, cabs(t->mode[count]));
    }
    while (count && cabs(t->mode[count - 1]) < FLATTENING * pow(angle, 4) * peak)
        angle -= bounce(t, m, --count);
    return count;
}

/* The samples until the mode sinks into its noise for good. */
static int64_t clear_count(const struct trace *t, int64_t count)
{
    while (count && !(cabs(t->mode[count - 1]) > CLEARANCE * t->noise[count - 1])) count--;
    return count;
}

/* Returns how many windows there is room for in `count` samples. The latest come first. */
static int fit_windows(const struct trace *t, const struct linear_plasma *m, int64_t count,
                       struct window *windows)
{
    const struct blas_call call = blas_enter();
    int n = 0;
    for (; n < (t->whole ? GROUP : ENDS * STARTS); n++) {
        const int end = n / STARTS;
        const double last = (double)(count - 1) * pow(SHRINKING, end);
        if (last * (1 - starts[STARTS - 1]) < FEWEST_SAMPLES ||
            last * t->interval * m->frequency < SHORTEST)
            break;
        struct window *w = &windows[n];
        *w = (struct window){
            .first = (int64_t)(last * (starts[n % STARTS] - (t->is_window ? starts[0] : 0))),
            .last = (int64_t)last};
        for (int64_t i = 0; !t->whole && i < w->last; i++) w->angle += bounce(t, m, i);
        for (int64_t i = 0; i < w->last; i++) w->peak = fmax(w->peak, cabs(t->mode[i]));
        w->waves = waves_fit((struct samples_in_time){
            t->mode + w->first, w->last - w->first + 1, t->interval, highest_frequency(m),
            0.05 * t->noise[w->first], m->gap == GAP_RELAXING});
    }
    blas_leave(call);
    return n;
}

/* ---- The error ---- */

/* The median of a group's values, and the second largest distance from it, which forgives one
 * window. */
static double middle_of(double *values, double *scatter)
{
    qsort(values, GROUP, sizeof *values, ascending_reals);
    const double middle = (values[GROUP / 2 - 1] + values[GROUP / 2]) / 2;
    for (int i = 0; i < GROUP; i++) values[i] = fabs(values[i] - middle);
    qsort(values, GROUP, sizeof *values, ascending_reals);
    *scatter = values[GROUP - 2];
    return middle;
}

/* Roots crowd around each beam's own frequency, below which collisions move them. A wave at a small
 * distance from that may be several, which a short time cannot tell apart, and which then pull at
 * the wave j. */
static double crowding(const struct waves *w, int j, const struct linear_plasma *m, double time)
{
    double pull = 0;
    for (int k = 0; k < w->count; k++) {
        double gap = INFINITY;
        for (int b = 0; b < m->count; b++)
            gap = fmin(gap,
                       cabs(w->root[k] - m->wavenumber * m->beams[b].mean + I * m->beams[b].rate));
        pull = fmax(pull, fmin(1, w->size[k] / w->size[j]) * exp(-gap * time / 1.5));
    }
    return pull / time;
}

/* The error that moves all windows alike, so that no scatter shows it. It comes from noise that
 * looks like the wave itself, from trapping, which acts with the square of the field, and from
 * crowding. */
static double hidden_error(const struct trace *t, const struct linear_plasma *m,
                           const struct window *w, int j)
{
    const double noise = fmax(w->waves.misfit, 0.6 * t->noise[(w->first + w->last) / 2]) /
                         w->waves.size[j],
                 length = (double)(w->last - w->first) * t->interval,
                 time = (double)w->last * t->interval;
    return hypot(noise * fmax(1 / length, fabs(cimag(w->waves.root[j])) / 2),
                 hypot(DISTORTION * pow(w->angle, 4) / time, crowding(&w->waves, j, m, time)));
}

/* Takes the wave that is nearest to `wanted` in each window of a group. */
static struct candidate follow(const struct trace *t, const struct linear_plasma *m,
                               const struct window *group, double complex wanted)
{
    double frequencies[GROUP], rates[GROUP], hidden[GROUP], of_frequency, of_rate;
    double complex of_all = NAN; /* from the first window */
    for (int i = 0; i < GROUP; i++) {
        const struct waves *w = &group[i].waves;
        int j = 0;
        if (!w->count) return (struct candidate){no_rate(RATE_UNSTEADY), NAN};
        for (int k = 1; k < w->count; k++)
            j = cabs(w->root[k] - wanted) < cabs(w->root[j] - wanted) ? k : j;
        frequencies[i] = creal(w->root[j]);
        rates[i] = cimag(w->root[j]);
        hidden[i] = hidden_error(t, m, &group[i], j);
        if (!i) of_all = w->root[j];
    }
    const double complex median =
        middle_of(frequencies, &of_frequency) + I * middle_of(rates, &of_rate);
    const double complex root = t->is_window ? of_all : median;
    const double common = middle_of(hidden, &(double){0}),
                 scatter = fmax(of_rate, of_frequency / 2) *
                           (m->gap == GAP_RELAXING && !t->is_window ? DRIFT_IN_SCATTERS : 1);
    const double complex error =
        hypot(fmax(of_frequency, of_rate / 2), common) + I * hypot(scatter, common);
    const bool steady =
        (t->is_window || cimag(error) < 0.012 * m->frequency + 0.1 * fabs(cimag(root))) &&
        creal(error) < 0.1 * m->frequency;
    return (struct candidate){{steady ? RATE_OK : RATE_UNSTEADY, root, error,
                               t->start + (double)group[GROUP - STARTS].first * t->interval,
                               t->start + (double)group->last * t->interval},
                              scatter};
}

/* ---- The choice of a wave ---- */

static bool grows(struct rate r) { return cimag(r.root) > SIGNIFICANCE * cimag(r.error); }

/* The wave that grows faster leads, and of two like ones that of the larger frequency. But a run
 * that is long enough for sound is for that, and not for the Langmuir waves beside it. */
static bool leads(struct rate a, struct rate b, const struct linear_plasma *m)
{
    const double lead = cimag(a.root - b.root);
    if (b.status != RATE_OK) return true;
    if (!grows(a) && !grows(b) && !is_same_branch(m, a.root, b.root) && swings(a.root, a.end) &&
        swings(b.root, b.end))
        return fabs(creal(a.root)) < fabs(creal(b.root));
    return fabs(lead) > 1.5 * cimag(a.error + b.error) + 0.002 * m->frequency +
                            0.05 * fabs(cimag(b.root))
               ? lead > 0
               : creal(a.root) > creal(b.root);
}

/* As an instability saturates, the cube of its wave appears in the same mode. The fit blends that
 * with the fifth power, which raises its rate. */
static bool is_cube(const struct waves *w, int j)
{
    for (int k = 0; k < w->count; k++) {
        const double rate = cimag(w->root[k]);
        const double complex gap = w->root[j] - w->root[k];
        if (w->last_size[k] > STRONG * w->last_size[j] && fabs(creal(gap)) < rate / 2 &&
            cimag(gap) > 1.5 * rate && cimag(gap) < 4.5 * rate)
            return true;
    }
    return false;
}

/* The leading one of a group's strong and steady waves. But an instability matters even while it is
 * weak, so if one shows beside waves that do not grow, it takes their place, steady or not. */
static struct rate leading_wave(const struct trace *t, const struct linear_plasma *m,
                                const struct window *group)
{
    struct rate strong = no_rate(RATE_UNSTEADY), rising = strong;
    for (const struct window *leader = group; leader < group + STARTS; leader++) {
        const struct waves *w = &leader->waves;
        double largest = 0;
        for (int j = 0; j < w->count; j++) largest = fmax(largest, w->last_size[j]);
        for (int j = 0; j < w->count; j++) {
            if (is_cube(w, j)) continue;
            struct candidate c = follow(t, m, group, w->root[j]);
            /* What trapping leaves of a damped wave may seem to grow, so that is in doubt. */
            if (cimag(c.rate.root) > 3 * c.scatter &&
                w->last_size[j] < FLATTENING * pow(leader->angle, 4) * leader->peak)
                c.rate.status = RATE_UNSTEADY;
            if (w->last_size[j] >= (m->gap == GAP_RELAXING ? DOMINANT : STRONG) * largest &&
                c.rate.status == RATE_OK && leads(c.rate, strong, m))
                strong = c.rate;
            /* Trapping distorts the strong wave, which the fit may render as a weak one that grows.
             */
            const double share = fmax(HEARD, DISTORTION * pow(leader->angle, 4));
            if (w->last_size[j] >= fmax(fmin(share, 1) * largest, t->noise[leader->last]) &&
                cimag(c.rate.root) > 3 * c.scatter + 0.01 * m->frequency &&
                !(cimag(c.rate.root) < cimag(rising.root)))
                rising = c.rate;
        }
    }
    return grows(strong) || isnan(cimag(rising.root)) ? strong : rising;
}

/* In a window, the waves need not be linear, and a sideband may grow beside the one that is meant.
 */
static struct rate largest_wave(const struct trace *t, const struct linear_plasma *m,
                                const struct window *group)
{
    const struct waves *w = &group->waves;
    int largest = 0;
    for (int j = 1; j < w->count; j++)
        if (w->size[j] * w->last_size[j] > w->size[largest] * w->last_size[largest]) largest = j;
    return follow(t, m, group, w->root[largest]).rate;
}

/* The latest group that finds a wave names it, and an earlier one may then measure it more
 * precisely. */
static struct rate choose(const struct trace *t, const struct linear_plasma *m,
                          const struct window *windows, int count)
{
    struct rate best = no_rate(RATE_UNSTEADY);
    for (const struct window *group = windows; group + GROUP <= windows + count; group += STARTS) {
        if (isnan(cimag(best.root))) {
            best = t->is_window ? largest_wave(t, m, group) : leading_wave(t, m, group);
            continue;
        }
        const struct rate again = follow(t, m, group, best.root).rate;
        if (again.status == RATE_OK && cimag(again.error) < 0.7 * cimag(best.error) &&
            cabs(again.root - best.root) < 3 * cabs(best.error) &&
            (best.status == RATE_OK || grows(again)))
            best = again;
    }
    return best;
}

/* In a plasma that is its own mirror image in velocity, a standing wave is two roots of the same
 * rate. Noise decides which of them is the steadier, so this gives the one of the larger frequency.
 */
static double complex forward_twin(const struct linear_plasma *m, const struct window *windows,
                                   int count, double complex root)
{
    double middle = 0;
    for (int b = 0; b < m->count; b++)
        middle +=
            m->wavenumber * m->beams[b].mean * m->beams[b].square / (m->frequency * m->frequency);
    const double complex twin = 2 * middle - conj(root), trial = m->frequency * (0.7 + 0.3 * I);
    if (!has_theory(m) || creal(twin) < creal(root) ||
        !(cabs(dielectric_at(m, middle + trial).value -
               conj(dielectric_at(m, middle - conj(trial)).value)) < 1e-9))
        return root;
    int seen = 0;
    for (const struct window *w = windows; w < windows + count; w++) {
        double sizes[2] = {0};
        for (int j = 0; j < w->waves.count; j++)
            for (int side = 0; side < 2; side++)
                if (cabs(w->waves.root[j] - (side ? twin : root)) < cabs(twin - root) / 4)
                    sizes[side] = fmax(sizes[side], w->waves.size[j]);
        seen += sizes[1] > 2 * STRONG * sizes[0];
    }
    return 2 * seen > count ? twin : root;
}

/* A wave that starts large has harmonics, which would pass for noise. */
static enum rate_status why_not(const struct trace *t, const struct linear_plasma *m,
                                int64_t linear, int64_t clear, int windows)
{
    double margin = 0;
    for (int64_t i = 0; i < linear; i++) margin = fmax(margin, cabs(t->mode[i]) / t->noise[i]);
    if (linear < t->count && bounce(t, m, 0) > m->frequency * t->interval / 2)
        return RATE_NONLINEAR;
    /* Noise that outweighs the seed starts the wave, and a smaller seed would not help. */
    double seed = 0;
    for (int64_t i = 0; i < linear && (double)i * t->interval * m->frequency < SHORTEST; i++)
        seed = fmax(seed, cabs(t->mode[i]));
    if (m->noise > 0 && linear < t->count && linear && seed < CLEARANCE * t->noise[linear / 4])
        return RATE_NOISE;
    if ((double)clear < SHRINKING * (double)linear || margin < 5 * CLEARANCE) return RATE_NOISE;
    if (m->gap == GAP_RELAXING && windows >= GROUP) return RATE_RELAXING;
    return linear < t->count ? RATE_NONLINEAR : windows < GROUP ? RATE_SHORT : RATE_UNSTEADY;
}

static struct rate fit_linear_phase(const struct trace *t, const struct linear_plasma *m)
{
    if (highest_frequency(m) * t->interval > M_PI) return no_rate(RATE_SPARSE);
    const int64_t linear = linear_count(t, m), clear = clear_count(t, linear);
    struct window windows[ENDS * STARTS];
    const int count = fit_windows(t, m, clear, windows);
    struct rate r = choose(t, m, windows, count);
    if (r.status != RATE_OK) return no_rate(why_not(t, m, linear, clear, count));
    r.root = forward_twin(m, windows, count, r.root);
    r.error += (1 + I) * root_shift(m, r.root);
    if (!grows(r)) r.error = creal(r.error) + I * fmax(cimag(r.error), cimag(r.root));
    return r;
}

/* Sound traps the light species long before it has turned once, but that takes only their share of
 * its damping. So it is fitted until the heaviest are trapped, and that share is added to its
 * error. */
static struct rate fit_sound(const struct trace *t, const struct linear_plasma *m)
{
    struct linear_plasma heavy = *m, light = *m;
    double slowest_light = INFINITY;
    light.count = 0;
    for (int b = 0; b < m->count; b++) heavy.response = fmin(heavy.response, m->beams[b].response);
    for (int b = 0; b < m->count; b++) {
        if (!(m->beams[b].response > MUCH_LIGHTER * heavy.response)) continue;
        light.beams[light.count++] = m->beams[b];
        slowest_light = fmin(slowest_light, m->wavenumber * m->beams[b].std);
    }
    if (!light.count || m->gap != NO_GAP) return no_rate(RATE_NONLINEAR);
    struct rate r = fit_linear_phase(t, &heavy);
    if (r.status != RATE_OK || grows(r) || !swings(r.root, r.end) ||
        cabs(r.root) > slowest_light / 4)
        return no_rate(RATE_NONLINEAR);
    r.error += (1 + I) * fabs(cimag(dielectric_at(&light, creal(r.root)).value)) /
               cabs(dielectric_at(m, r.root).slope);
    return r;
}

struct rate rate_fit(const struct trace *t, const struct linear_plasma *m)
{
    const struct rate r = fit_linear_phase(t, m);
    const bool is_fast = r.status == RATE_OK && !grows(r) && fabs(creal(r.root)) > m->frequency / 2;
    const struct rate sound =
        r.status == RATE_NONLINEAR || (is_fast && !t->whole) ? fit_sound(t, m) : r;
    return sound.status == RATE_OK ? sound : r;
}
