/* The paper's Algorithm 1 (RA-EI), the error indicator for rank adaptivity. An estimate of the true
 * state is advanced for a few sample members, and the low-rank state is measured against it. */
#ifndef PICROM_INDICATOR_H
#define PICROM_INDICATOR_H

#include "solvers/pic/particle_set.h"
#include "stepper.h"

struct indicator {
    const struct problem *problem;
    const struct method *method;
    struct samples samples;
    struct ensemble members; /* the sample members */
    /* The estimate of the samples' true state. A change of rank does not affect it. */
    struct particle_set estimate;
    struct matrix picked; /* room for the samples' rows of [y w] */
    double value;         /* the relative error, when it was last measured */
};

/* Also measures the initial error, unless the arena is planning. */
struct indicator indicator_create(struct arena *arena, const struct problem *problem,
                                  const struct method *method, const struct state *state);

/* Advances the stepper's state, and the estimate beside it: by the full model, or by the linearised
 * recursion of equation 5.5. */
void ra_ei_advance(const struct indicator *indicator, struct stepper *stepper, int64_t step,
                   int64_t steps);
/* Sets `value` by equation 5.6. */
void ra_ei_measure(struct indicator *indicator, const struct state *state);

/* The sample members' rows of [y w], in the back end. */
struct matrix indicator_pick(const struct indicator *indicator, const struct state *state);

/* Writes the estimate less the state: a column for each sample's x, and then for each one's v. */
void indicator_error(const struct indicator *indicator, const struct state *state,
                     struct matrix error);

#endif
