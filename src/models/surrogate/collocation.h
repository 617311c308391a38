/* The models that interpolate between full solves: collocation, which makes them as it goes, and
 * the replay of those that the model auto has made. */
#ifndef PICROM_COLLOCATION_H
#define PICROM_COLLOCATION_H

#include "models/model.h"
#include "surrogate.h"

extern const struct model_type collocation_type, replay_type;

/* Finished solves, and a surrogate over them. */
struct solves {
    struct surrogate surrogate;
    struct matrix
        records; /* a column for each: its diagnostics one after another, `slots` values of each */
    int64_t slots;
};

/* Where a step's value lies: the times of output come first, and then those of comparison. */
int64_t slot_of(const struct settings *settings, int64_t step);

#endif
