/* Counts a member's particles in bins of velocity. */
#ifndef PICROM_DISTRIBUTIONS_H
#define PICROM_DISTRIBUTIONS_H

#include "outputs/diagnostics.h"
#include "pic.h"

/* Room for one member, which is allocated at its first use unless the case is known to need it. */
struct binning {
    struct arena *arena;
    const struct problem *problem;
    struct matrix state; /* in the back end: x and v */
    struct matrix host;  /* the velocities and the weights of this process's particles */
};

struct binning binning_create(struct arena *arena, const struct problem *problem);

/* The matrix into whose second column the caller puts a member's velocities. */
struct matrix binning_state(struct binning *binning);

/* Fills each species' distribution from those, as `struct member_view` says. */
void bin_velocities(const struct binning *binning, int64_t member, struct bins bins,
                    double *values);

#endif
