/* All that some held-out members show of a model's error. */
#ifndef PICROM_ACCURACY_H
#define PICROM_ACCURACY_H

#include "measured.h"
#include "paper_errors.h"

/* Starts as zeros, and then has no members. It points into itself, so it must not be moved. */
struct accuracy {
    struct arena arena;     /* which its owner frees */
    struct problem problem; /* of the whole ensemble */
    int64_t *members;
    struct errors errors;
    struct measured_errors measured;
};

/* Makes room for these members, in place of any earlier ones. Without `members` it only plans. */
void accuracy_start(struct accuracy *accuracy, const struct problem *problem,
                    const int64_t *members, int64_t count);

/* Call this once the caller has filled in both sides' outputs whole. */
void accuracy_take_outputs(const struct accuracy *accuracy);

/* Whether the members, as a sample, confirm every tolerance. */
bool accuracy_confirms(const struct accuracy *accuracy, const struct tolerances *tolerances);

#endif
