/* Checks a back end against the reference back end. `picrom selftest` and the tests share this. */
#ifndef PICROM_TRIAL_H
#define PICROM_TRIAL_H

#include "backend.h"

struct shape {
    int64_t particles, members, rank;
    int cells, degree;
};

struct verdict {
    const char *name;
    double error, tolerance; /* relative to the largest entry; the error is NaN if any entry is */
    double seconds;          /* of one call or step */
    double bytes;            /* that a call must read and write */
};

static inline bool has_passed(const struct verdict *verdict)
{
    return verdict->error <= verdict->tolerance;
}

struct trial {
    struct backend *backend; /* under test; it keeps the first failure */
    struct shape shape;
    bool timed;
    void (*hear)(void *context, const struct verdict *verdict);
    void *context;
    bool weighted; /* the plasma has ions, weights, a shape and a drive; it needs four particles or
                      more */
};

/* Runs each operation of the back-end interface on both back ends, from the same seeded input. */
void try_operations(const struct trial *trial);
/* Runs a few steps of fom, rom and hrom on both back ends. */
void try_models(const struct trial *trial);
/* The like for the grid solver, with the shape's `particles` as its velocities. */
void try_grid(const struct trial *trial);
/* And for its collisions, with each operator, beside Boltzmann electrons. */
void try_collisions(const struct trial *trial);

#endif
