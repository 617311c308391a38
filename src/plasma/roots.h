/* The roots of a plasma's dielectric function, which are the waves of linear theory. */
#ifndef PICROM_ROOTS_H
#define PICROM_ROOTS_H

#include "dielectric.h"

enum { MAX_ROOTS = 2 * MAX_ALL_BEAMS + 64, LEADING_ROOTS = 4 };

struct roots {
    int count;
    bool complete; /* false if the search failed, and then there are none */
    double complex root[MAX_ROOTS];
};

/* Finds every root above some rate: all that grow, and then enough to make LEADING_ROOTS, unless
 * the plasma is shaped or has fewer. The most unstable comes first, and of two with the same rate
 * the one of larger frequency. */
void roots_find(const struct linear_plasma *linear, struct roots *roots);

/* The root that Newton's method reaches from `start`, or NaN. */
double complex root_near(const struct linear_plasma *linear, double complex start);

/* How far the plasma's numerical_error may move a wave that is at `omega`. */
double root_shift(const struct linear_plasma *linear, double complex omega);

#endif
