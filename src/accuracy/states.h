/* Compares a model's states with the full model's, in the back end. */
#ifndef PICROM_STATES_H
#define PICROM_STATES_H

#include "models/model.h"

/* The states of some members at one time, in physical units. */
struct state_sums {
    struct distance distance;
    struct matrix total; /* the sum of the full model's */
};

struct state_room {
    struct matrix both; /* a member's state in the full model, and then in the other */
    struct matrix own;  /* the second half of that, which the caller fills */
    struct matrix subtract, identity, overlap;
};

struct state_room state_room_create(struct arena *arena, const struct problem *problem);

/* Adds to `sums` the distance between the state in `own` and that member of the full model. */
void states_compare(const struct state_room *room, struct model *full, int64_t member,
                    struct state_sums *sums);

/* The error of giving each of the `count` members in those sums their mean state. */
double states_spread(const struct state_room *room, struct backend *backend,
                     const struct state_sums *sums, int64_t count);

/* The like for a few members, whose own mean says little: against the mean state that the model
 * gives the whole ensemble. `mean` is room for that. */
double states_spread_about(const struct state_room *room, struct model *model,
                           const struct state_sums *sums, int64_t count, struct matrix mean);

#endif
