/* The external field. A wave a sin(k x + psi) is the fixed shapes sin(k x) and cos(k x), with the
 * strengths a cos(psi) and a sin(psi). The host evaluates those, a few steps ahead. */
#ifndef PICROM_DRIVE_H
#define PICROM_DRIVE_H

#include "pic.h"

#include <complex.h>

/* The integral of t^power exp(i angle t) from 0 to 1. */
double complex wave_integral(double angle, int power);

/* Projects the shapes on the field's polynomials, into a column each of a host matrix. */
void drive_shapes(const struct problem *problem, struct matrix shapes);

/* Room for the strengths of some members over a few steps. It takes none if there is no drive. */
struct drive_table {
    const struct problem *problem;
    struct ensemble members;
    double *host, *strengths;
};

struct drive_table drive_table_create(struct arena *arena, const struct problem *problem,
                                      struct ensemble members, int64_t steps);
/* The drive at `count` steps from `step` on. It is always in the same place, so a recorded step can
 * be replayed on it. */
struct drive drive_at(const struct drive_table *table, int64_t step, int64_t count);

#endif
