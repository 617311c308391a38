/* The errors of the full solver against the Vlasov equation, as a search has measured them. */
#ifndef PICROM_SOLVER_ERRORS_H
#define PICROM_SOLVER_ERRORS_H

#include "search.h"

/* Starts as zeros, and then has measured nothing. */
struct solver_errors {
    int64_t count, members[MAX_PROBES];
    struct output_error *outputs; /* of each column and quantity; NULL if unmeasured */
    struct phrase reference;      /* in words */
    bool is_bound;                /* the reference is not much better than the run */
    double seconds, solves; /* of the search; the second is for each member, at what it found */

    double of_spacing[MAX_QUANTITIES]; /* the part of a quantity's error from the output times */
    double noise;                      /* of a stated resolution: see noise_of() */

    /* These are of a resolution that picrom chose. */
    double holds_until;        /* the time up to which all tolerances do */
    double needed_budget;      /* in seconds, if the budget has ended the search; else 0 */
    const char *limiting_knob; /* a stated one that keeps the tolerance out of reach, if any */
};

/* Takes them from a search that has run. */
void solver_errors_take(struct solver_errors *errors, const struct search *search);

void solver_errors_release(struct solver_errors *errors);

#endif
