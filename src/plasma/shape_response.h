/* The response of a tabulated shape to a wave: minus the integral of shape(v) / (v - z)^2. */
#ifndef PICROM_SHAPE_RESPONSE_H
#define PICROM_SHAPE_RESPONSE_H

#include "operations.h"

#include <complex.h>

/* The shape's intervals are grouped into a tree, each of whose nodes has some moments. */
enum { MOMENTS = 18, BRANCHES = 4, LEAF_INTERVALS = 16 };
enum { SHAPE_MOMENTS = MOMENTS * (BRANCHES * SHAPE_INTERVALS / LEAF_INTERVALS / (BRANCHES - 1)) };

/* That response and its derivative by z. The last is Landau's integral of shape(v) / (v - z), which
 * a table does not give. */
struct response {
    double complex value, slope, integral;
};

static inline double complex inverse_of(double complex z)
{
    return conj(z) / (creal(z) * creal(z) + cimag(z) * cimag(z));
}

/* The shape is constant in each interval. */
struct tabulated_shape {
    const double *table; /* as shape_tabulate() fills it */
    const double *edges; /* of the intervals, over the cutoff */
    double cutoff;
    double *moments; /* room for SHAPE_MOMENTS */
};

void shape_find_moments(const struct tabulated_shape *shape);
struct response shape_response(const struct tabulated_shape *shape, double complex z);

#endif
