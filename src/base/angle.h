/* The angle of a point in the plane, for loops over millions of points. */
#ifndef PICROM_ANGLE_H
#define PICROM_ANGLE_H

#include <math.h>

/* atan2 of finite numbers, to about two units in the last place, without a call or a branch that
 * would keep a loop from being vectorised. */
static inline double angle_of(double y, double x)
{
    enum { TERMS = 20 }; /* of the series, which converges fast within an eighth of pi */
    const double steep = fabs(y) > fabs(x) ? 1 : 0, low = steep != 0 ? fabs(x) : fabs(y),
                 high = steep != 0 ? fabs(y) : fabs(x), turned = low > (M_SQRT2 - 1) * high ? 1 : 0,
                 tangent =
                     (low - turned * high) / (high + turned * low + (high + low == 0 ? 1 : 0));
    double sum = 0;
#pragma GCC unroll TERMS
    for (int k = TERMS - 1; k >= 0; k--) sum = 1.0 / (2 * k + 1) - tangent * tangent * sum;
    const double octant = turned * M_PI_4 + tangent * sum,
                 quadrant = steep * M_PI_2 + (1 - 2 * steep) * octant, side = copysign(1, x);
    return copysign((1 - side) * M_PI_2 + side * quadrant, y);
}

#endif
