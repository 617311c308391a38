/* Puts members of the ensemble into their initial state. */
#ifndef PICROM_LOADER_H
#define PICROM_LOADER_H

#include "populations.h"

/* Buffers for the parameters of some members' distributions, on the host and in the back end. */
struct loader {
    const struct problem *problem;
    double *host_amplitudes, *amplitudes;
    struct maxwellian *host_beams, *beams;
    struct ripple *host_ripples, *ripples; /* these four serve one population at a time */
    double *host_shape, *shape;
};

struct loader loader_create(struct arena *arena, const struct problem *problem, int64_t capacity);

/* Loads the members' initial particles. As in the load operation, x and v have a column for each
 * member, or a row if there are probes. */
void load_particles(const struct loader *loader, struct ensemble members, const int64_t *probes,
                    struct matrix x, struct matrix v);

#endif
