/* The shapes of velocity distributions: the normal one, and tables of any other. */
#ifndef PICROM_SHAPES_H
#define PICROM_SHAPES_H

#include "team.h"

#define TWO_PI 6.283185307179586476925
#define ROOT_HALF 0.707106781186547524401
#define NORMAL_PEAK 0.398942280401432677940

struct maxwellian {
    double fraction, drift, spread;
};

/* amplitude * cos(2 pi mode x / length + phase), added to the relative density or to the velocity.
 */
struct ripple {
    double amplitude, phase;
    int mode;
    bool of_velocity;
};

FORMULA double normal_quantile(double u)
{
    /* Abramowitz and Stegun's 26.2.23 is good to 4.5e-4, and each Halley step cubes that. */
    const double tail = fmin(u, 1 - u), t = sqrt(-2 * log(tail));
    double z = t - (2.515517 + t * (0.802853 + t * 0.010328)) /
                       (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
    for (int i = 0; i < 2; i++) {
        const double step = (erfc(z * ROOT_HALF) / 2 - tail) / (NORMAL_PEAK * exp(-z * z / 2));
        z += step / (1 - z * step / 2);
    }
    return u < 0.5 ? -z : z;
}

/* A shape's table has this many intervals in v. */
enum { SHAPE_INTERVALS = 4096, SHAPE_DOUBLES = 2 * (SHAPE_INTERVALS + 1) };

/* The edges of a shape's table, from -1 to 1. They are 74 times closer in the middle than at the
 * ends. */
FORMULA double shape_edge(int64_t edge)
{
    return sinh(5 * (2.0 * (double)edge / SHAPE_INTERVALS - 1)) / sinh(5.0);
}

#endif
