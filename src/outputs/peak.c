#include "peak.h"

#include <math.h>

/* Before a peak, the curve has stayed low for this share of its time. A slow oscillation, which
 * only passes through 0, has not. */
#define QUIET_SHARE (1.0 / 3)
/* No higher value follows a peak within a period, nor within this share of the time that it took to
 * rise. The bounce of trapped particles, which may lift the next peak higher, takes longer. */
#define RISE_SHARE 0.7

/* The time at which the last long stretch below that level ends; NaN if there is none before `top`.
 */
static double end_of_quiet(struct curve c, int64_t top, double level, double period)
{
    const double needed = fmax(period / 2, QUIET_SHARE * (c.time[top] - c.time[0]));
    for (int64_t i = top - 1, end = i; i >= 0; i--) {
        if (!(curve_value(c, i) < level))
            end = i - 1;
        else if (c.time[end] - c.time[i] >= needed)
            return c.time[end];
    }
    return NAN;
}

static bool stays_below(struct curve c, int64_t top, double length)
{
    for (int64_t i = top + 1; i < c.count && c.time[i - 1] < c.time[top] + length; i++)
        if (curve_value(c, i) > curve_value(c, top)) return false;
    return true;
}

/* Whether no value within a period is higher. If the run ends sooner, the curve must not have been
 * oscillating, or its next crest might be. */
static bool is_highest(struct curve c, int64_t top, double period)
{
    const bool is_cut = c.time[c.count - 1] < c.time[top] + period;
    for (int64_t i = top; i > 0 && c.time[i] > c.time[top] - period; i--)
        if (curve_value(c, i - 1) > (is_cut ? curve_value(c, i) : curve_value(c, top)))
            return false;
    return stays_below(c, top, period);
}

struct extremum first_peak(struct curve c, struct peak_rule rule)
{
    double lowest = INFINITY, largest = 0;
    for (int64_t i = 1; i + 1 < c.count; i++) {
        const double value = curve_value(c, i);
        lowest = fmin(lowest, curve_value(c, i - 1));
        largest = fmax(largest, fabs(curve_value(c, i - 1)));
        const double base = rule.is_offset ? lowest : 0;
        if (!(value > curve_value(c, i - 1) && value >= curve_value(c, i + 1) &&
              value - base > fmax(rule.noise, rule.faintest * largest)) ||
            !is_highest(c, i, rule.period))
            continue;
        const double rise =
            c.time[i] - end_of_quiet(c, i, base + (value - base) / rule.growth, rule.period);
        if (rise > 0 && stays_below(c, i, RISE_SHARE * rise))
            return curve_extreme(c, c.time[i - 1], c.time[i + 1], 1);
    }
    return (struct extremum){NAN, NAN};
}
