#include "peak.h"

#include <math.h>

/* Before a peak, the curve has stayed low for this share of its time. A slow oscillation, which
 * only passes through 0, has not. */
#define QUIET_SHARE (1.0 / 3)
/* No higher value follows a peak within a period, nor within this share of the time that it took to
 * rise. The bounce of trapped particles, which may lift the next peak higher, takes longer. */
#define RISE_SHARE 0.7

static double at(struct curve c, int64_t i) { return c.values[i * c.stride]; }

/* The time at which the last long stretch below that level ends; NaN if there is none before `top`.
 */
static double end_of_quiet(struct curve c, int64_t top, double level, double period)
{
    const double needed = fmax(period / 2, QUIET_SHARE * (c.time[top] - c.time[0]));
    for (int64_t i = top - 1, end = i; i >= 0; i--) {
        if (!(at(c, i) < level))
            end = i - 1;
        else if (c.time[end] - c.time[i] >= needed)
            return c.time[end];
    }
    return NAN;
}

static bool stays_below(struct curve c, int64_t top, double length)
{
    for (int64_t i = top + 1; i < c.count && c.time[i - 1] < c.time[top] + length; i++)
        if (at(c, i) > at(c, top)) return false;
    return true;
}

/* Whether no value within a period is higher. If the run ends sooner, the curve must not have been
 * oscillating, or its next crest might be. */
static bool is_highest(struct curve c, int64_t top, double period)
{
    const bool is_cut = c.time[c.count - 1] < c.time[top] + period;
    for (int64_t i = top; i > 0 && c.time[i] > c.time[top] - period; i--)
        if (at(c, i - 1) > (is_cut ? at(c, i) : at(c, top))) return false;
    return stays_below(c, top, period);
}

/* The top of the parabola through its neighbours, which does not jump from one output time to the
 * next. */
static struct peak refined(struct curve c, int64_t top)
{
    const double *t = c.time + top, here = at(c, top);
    const double before = (here - at(c, top - 1)) / (t[0] - t[-1]),
                 after = (at(c, top + 1) - here) / (t[1] - t[0]);
    const double bend = (after - before) / (t[1] - t[-1]), slope = before + bend * (t[0] - t[-1]),
                 shift = bend < 0 ? -slope / (2 * bend) : 0;
    return (struct peak){here + slope * shift / 2, t[0] + shift};
}

struct peak first_peak(struct curve c, struct peak_rule rule)
{
    double lowest = INFINITY, largest = 0;
    for (int64_t i = 1; i + 1 < c.count; i++) {
        const double value = at(c, i);
        lowest = fmin(lowest, at(c, i - 1));
        largest = fmax(largest, fabs(at(c, i - 1)));
        const double base = rule.is_offset ? lowest : 0;
        if (!(value > at(c, i - 1) && value >= at(c, i + 1) &&
              value - base > fmax(rule.noise, rule.faintest * largest)) ||
            !is_highest(c, i, rule.period))
            continue;
        const double rise =
            c.time[i] - end_of_quiet(c, i, base + (value - base) / rule.growth, rule.period);
        if (rise > 0 && stays_below(c, i, RISE_SHARE * rise)) return refined(c, i);
    }
    return (struct peak){NAN, NAN};
}
