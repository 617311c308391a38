/* The first peak of a curve's envelope after a real growth. */
#ifndef PICROM_PEAK_H
#define PICROM_PEAK_H

#include "curve.h"

/* What tells a peak from an oscillation, and from noise. */
struct peak_rule {
    double period; /* of the plasma's oscillations */
    double growth; /* the factor by which the envelope must have grown */
    double noise,
        faintest;   /* it must exceed the first, and that share of the largest value before it */
    bool is_offset; /* the curve counts from its lowest value so far, and not from 0 */
};

/* Its value and its time are NaN if there is none. */
struct extremum first_peak(struct curve curve, struct peak_rule rule);

#endif
