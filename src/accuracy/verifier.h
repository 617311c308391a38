/* Measures a model's real error on a few held-out members, which are solved in full beside it. */
#ifndef PICROM_VERIFIER_H
#define PICROM_VERIFIER_H

#include "models/time_loop.h"
#include "states.h"

/* Starts as zeros, and then has no members. */
struct verifier {
    struct accuracy *accuracy; /* which it fills */
    struct arena arena;
    struct model *full;
    struct state_room room;
    struct matrix table, wide;
    struct matrix total, mean;    /* of the members' states, and of the whole ensemble's */
    double seconds, full_seconds; /* in all, and of the full model alone */
};

/* Has the model choose up to `count` members, and loads them. `table` is room for the model's
 * diagnostics. */
void verifier_start(struct verifier *verifier, struct accuracy *accuracy, struct model *model,
                    struct matrix table, int64_t count);
struct footprint verifier_footprint(const struct problem *problem, int64_t count);

void verifier_visit(struct verifier *verifier, const struct event *event);

/* A tolerance that the times so far show can no longer be met, or NULL. The measured errors then
 * end at the model's step. */
const struct tolerance *verifier_find_lost(const struct verifier *verifier,
                                           const struct model *model);

void verifier_exchange(struct verifier *verifier, const struct model *model,
                       struct archive *archive);

/* Measures the quantities, and frees all but the accuracy. */
void verifier_finish(struct verifier *verifier);

#endif
