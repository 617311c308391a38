/* A few held-out members, solved in full beside a reduced run to measure its real error. */
#ifndef PICROM_VERIFIER_H
#define PICROM_VERIFIER_H

#include "errors.h"
#include "run/time_loop.h"

/* Starts as zeros, and then has no members. */
struct verifier {
    int64_t *members;
    struct model *full;
    struct arena arena; /* of its ensemble */
    struct matrix table, total;
    struct state_error state_error;
    struct errors errors;
    double seconds;
};

/* Allocates; a planning arena also counts the full model. */
void verifier_create(struct verifier *verifier, struct arena *arena, const struct problem *problem);
/* Chooses members that the model does not follow in full, and loads them. */
void verifier_start(struct verifier *verifier, const struct model *model);
void verifier_visit(struct verifier *verifier, const struct output_event *event);
void verifier_exchange(struct verifier *verifier, const struct model *model,
                       struct archive *archive);
void verifier_release(struct verifier *verifier);

#endif
