#include "curve.h"

#include <math.h>

enum { HALVINGS = 40, GAUSS_POINTS = 4 };
static const double gauss_nodes[GAUSS_POINTS] = {0.0694318442029737, 0.3300094782075719,
                                                 0.6699905217924281, 0.9305681557970263},
                    gauss_weights[GAUSS_POINTS] = {0.1739274225687269, 0.3260725774312731,
                                                   0.3260725774312731, 0.1739274225687269};

/* Values tie if they differ by less than this share of the curve's range, and lie further apart
 * than that share of its time. Which of them is the highest is then left to the solver's errors. */
#define TIED_VALUES 1e-4
#define TIED_APART 0.05

/* The curve from its i-th time to the next, as a polynomial in Newton's form. */
struct piece {
    struct curve curve;
    int64_t i;
    int count;
    const double *nodes;
    double differences[MOST_POINTS];
};

static double smooth_value(struct curve c, int64_t i)
{
    return c.is_magnitude ? curve_value(c, i) * curve_value(c, i) : curve_value(c, i);
}

bool curve_is_resolved(struct curve c)
{
    double seconds = 0, fourths = 0;
    for (int64_t i = 2; i + 2 < c.count; i++) {
        /* The end of a run may lie between two outputs, and so may that of one that was extended.
         */
        if (c.time[i + 2] - c.time[i - 2] < (4 - 1e-6) * (c.time[1] - c.time[0])) continue;
        const double middle = smooth_value(c, i),
                     near = smooth_value(c, i - 1) + smooth_value(c, i + 1),
                     far = smooth_value(c, i - 2) + smooth_value(c, i + 2);
        seconds += pow(near - 2 * middle, 2);
        fourths += pow(far - 4 * near + 6 * middle, 2);
    }
    return c.count > MOST_POINTS && fourths < 2 * seconds;
}

static struct piece piece_of(struct curve c, int64_t i)
{
    struct piece p = {c, i, .count = c.count < c.points ? (int)c.count : c.points};
    int64_t first = i + 1 - p.count / 2;
    if (first > c.count - p.count) first = c.count - p.count;
    if (first < 0) first = 0;
    p.nodes = c.time + first;
    for (int j = 0; j < p.count; j++) p.differences[j] = smooth_value(c, first + j);
    for (int order = 1; order < p.count; order++)
        for (int j = p.count - 1; j >= order; j--)
            p.differences[j] =
                (p.differences[j] - p.differences[j - 1]) / (p.nodes[j] - p.nodes[j - order]);
    return p;
}

static double polynomial_at(const struct piece *p, double time, double *slope)
{
    double value = *slope = 0;
    for (int j = p->count - 1; j >= 0; j--) {
        *slope = *slope * (time - p->nodes[j]) + value;
        value = value * (time - p->nodes[j]) + p->differences[j];
    }
    return value;
}

static double slope_at(const struct piece *p, double time)
{
    double slope;
    polynomial_at(p, time, &slope);
    return slope;
}

/* At an output time, but for rounding, it is exactly that output. */
static double piece_at(const struct piece *p, double time)
{
    for (int64_t i = p->i; i <= p->i + 1 && i < p->curve.count; i++)
        if (fabs(time - p->curve.time[i]) <= 1e-12 * time) return curve_value(p->curve, i);
    const double value = polynomial_at(p, time, &(double){0});
    return !p->curve.is_magnitude ? value : value < 0 ? 0 : sqrt(value);
}

static int64_t piece_holding(struct curve c, double time)
{
    int64_t i = 0;
    while (i + 2 < c.count && c.time[i + 1] <= time) i++;
    return i;
}

double curve_at(struct curve c, double time)
{
    const struct piece p = piece_of(c, piece_holding(c, time));
    return piece_at(&p, time);
}

double curve_mean(struct curve c, double from, double to)
{
    if (!(to > from)) return curve_at(c, from);
    double integral = 0;
    for (int64_t i = piece_holding(c, from); i + 1 < c.count && c.time[i] < to; i++) {
        const struct piece p = piece_of(c, i);
        const double start = fmax(from, c.time[i]), length = fmin(to, c.time[i + 1]) - start;
        for (int k = 0; k < GAUSS_POINTS; k++)
            integral += gauss_weights[k] * length * piece_at(&p, start + gauss_nodes[k] * length);
    }
    return integral / (to - from);
}

/* Many curves start at rest, and then only the polynomial's last terms give them a slope. */
static bool starts_flat(struct piece p)
{
    const double slope = slope_at(&p, p.nodes[0]);
    p.count -= 2;
    return fabs(slope) < 2 * fabs(slope - slope_at(&p, p.nodes[0]));
}

/* Where the piece turns between those times, or else the later of them. */
static double turning_time(const struct piece *p, double early, double late, double sign)
{
    if (!(sign * slope_at(p, early) > 0 && sign * slope_at(p, late) < 0)) return late;
    if (early == 0 && starts_flat(*p)) return late;
    for (int n = 0; n < HALVINGS; n++) {
        const double middle = (early + late) / 2;
        *(sign * slope_at(p, middle) > 0 ? &early : &late) = middle;
    }
    return late;
}

struct extremum curve_extreme(struct curve c, double from, double to, double sign)
{
    struct extremum best = {curve_at(c, from), from};
    for (int64_t i = piece_holding(c, from); i + 1 < c.count && c.time[i] < to; i++) {
        const struct piece p = piece_of(c, i);
        const double end = fmin(to, c.time[i + 1]),
                     times[] = {turning_time(&p, fmax(from, c.time[i]), end, sign), end};
        for (int k = 0; k < 2; k++) {
            const struct extremum own = {piece_at(&p, times[k]), times[k]};
            if (sign * own.value > sign * best.value) best = own;
        }
    }
    return best;
}

/* When the piece rises through that level between those times. */
static double crossing_time(const struct piece *p, double early, double late, double level)
{
    if (piece_at(p, early) >= level) return early;
    for (int n = 0; n < HALVINGS; n++) {
        const double middle = (early + late) / 2;
        *(piece_at(p, middle) < level ? &early : &late) = middle;
    }
    return late;
}

double curve_time_of_max(struct curve c, double from, double to)
{
    const struct extremum top = curve_extreme(c, from, to, 1);
    if (isnan(top.value)) return NAN;
    const double level =
        top.value - TIED_VALUES * (top.value - curve_extreme(c, from, to, -1).value);
    double first = NAN, last = NAN;
    for (int64_t i = piece_holding(c, from); i + 1 < c.count && c.time[i] < to; i++) {
        const struct piece p = piece_of(c, i);
        const double start = fmax(from, c.time[i]),
                     turn = turning_time(&p, start, fmin(to, c.time[i + 1]), 1),
                     highest = piece_at(&p, turn) >= level ? turn : start;
        if (!(piece_at(&p, highest) >= level)) continue;
        if (isnan(first)) first = crossing_time(&p, start, highest, level);
        last = highest;
    }
    return last - first > TIED_APART * (to - from) ? first : top.time;
}
