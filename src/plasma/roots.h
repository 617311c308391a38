/* The roots of a plasma's dielectric function, which are the waves of linear theory. */
#ifndef PICROM_ROOTS_H
#define PICROM_ROOTS_H

#include "dielectric.h"

enum { MAX_ROOTS = 2 * MAX_ALL_BEAMS + 64, LEADING_ROOTS = 4 };

struct roots {
    int count;
    enum theory_gap gap;
    double complex root[MAX_ROOTS];
};

/* Finds every root that grows, and then the least damped, to make LEADING_ROOTS. It adds the
 * leading pair of each other branch. The most unstable comes first, and of two with the same rate
 * the one of larger frequency. */
void roots_find(const struct linear_plasma *linear, struct roots *roots);

/* Where the beams differ much in their widths, or collide, waves of far different speeds are of
 * different branches, such as Langmuir's and sound. */
bool is_same_branch(const struct linear_plasma *linear, double complex a, double complex b);

/* The root that Newton's method reaches from `start`, or NaN. */
double complex root_near(const struct linear_plasma *linear, double complex start);

/* How far the plasma's numerical_error may move a wave that is at `omega`. */
double root_shift(const struct linear_plasma *linear, double complex omega);

#endif
