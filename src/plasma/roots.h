/* The roots of a medium's dielectric function, which are the waves of linear theory. */
#ifndef PICROM_ROOTS_H
#define PICROM_ROOTS_H

#include "dielectric.h"

enum { MOST_ROOTS = 2 * MAX_POPULATIONS + 64, LEADING_ROOTS = 4 };

struct roots {
    int count;
    bool complete; /* false if the search failed, and then there are none */
    double complex root[MOST_ROOTS];
};

/* Finds every root above some rate: all that grow, and then enough to make LEADING_ROOTS, unless
 * the medium is shaped or has fewer. The most unstable comes first, and of two with the same rate
 * the one of larger frequency. */
void roots_find(const struct medium *medium, struct roots *roots);

/* The root that Newton's method reaches from `start`, or NaN. */
double complex root_near(const struct medium *medium, double complex start);

/* How far the medium's blur may move a wave that is at `omega`. */
double root_shift(const struct medium *medium, double complex omega);

#endif
