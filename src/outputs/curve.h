/* One member's curve of one column, also between its output times. */
#ifndef PICROM_CURVE_H
#define PICROM_CURVE_H

#include <stdbool.h>
#include <stdint.h>

enum { LINEAR_POINTS = 2, SMOOTH_POINTS = 8, MOST_POINTS = 10 };

/* Between two times, it is the polynomial through the nearest `points` of them. */
struct curve {
    int64_t count, stride;
    const double *time, *values;
    int points;
    bool is_magnitude; /* it has kinks at its zeros, so its square is interpolated */
};

struct extremum {
    double value, time;
};

static inline double curve_value(struct curve c, int64_t i) { return c.values[i * c.stride]; }

/* Whether its swings span five outputs or more. Otherwise a polynomial would overshoot. */
bool curve_is_resolved(struct curve curve);

/* These take times within the curve's own. */
double curve_at(struct curve curve, double time);
double curve_mean(struct curve curve, double from, double to);
/* The first highest value if the sign is 1, and the lowest if it is -1. */
struct extremum curve_extreme(struct curve curve, double from, double to, double sign);
/* The time of the highest value, or of the first that is as good as equal to it. */
double curve_time_of_max(struct curve curve, double from, double to);

#endif
