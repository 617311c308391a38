/* The factors at each time of comparison, from which the full model is measured after the run. */
#ifndef PICROM_KEPT_FACTORS_H
#define PICROM_KEPT_FACTORS_H

#include "models/model.h"

/* It takes no memory unless the problem is compared. */
struct kept_factors {
    const struct problem *problem;
    int64_t max_rank, *ranks;
    struct matrix bases,
        coefficients;    /* on the host: `max_rank` columns, and twice that, for each time */
    struct factors room; /* in the back end, for one member */
    int64_t uploaded;    /* the time whose basis is there, plus 1 */
};

struct kept_factors kept_factors_create(struct arena *arena, const struct problem *problem,
                                        int64_t max_rank);

/* The place for that step's factors, which have this rank. */
struct factors kept_factors_place(const struct kept_factors *kept, int64_t step, int64_t rank);

void kept_factors_rebuild(struct kept_factors *kept, int64_t member, int64_t step,
                          struct matrix out);

/* Reconstructs one member's x and v from factors in the back end. */
void rebuild_member(struct backend *backend, struct factors factors, int64_t member,
                    struct matrix out);

#endif
