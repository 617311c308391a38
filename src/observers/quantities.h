/* What the observer of the quantities keeps for the summary. */
#ifndef PICROM_QUANTITY_OUTPUT_H
#define PICROM_QUANTITY_OUTPUT_H

#include "observers.h"

/* Counts of members: by the status of their rate, and then these. */
enum { DISAGREEING = RATE_STATUSES, APPROXIMATED, FINDINGS };

struct quantity_output {
    struct run *run;
    const struct quantities *quantities;
    struct file file;
    struct output_error model_errors[MAX_QUANTITIES]; /* on the held-out members */
    struct findings {
        int64_t counts[FINDINGS];
        int64_t reasons[MAX_QUANTITIES]; /* the status of the last member that a quantity's own fit
                                            failed in */
        int64_t disagreeing[MAX_QUANTITIES]; /* the members whose own fit is off theory's */
        /* The first member that disagrees with theory, or else the last one. */
        int64_t member;
        double complex root, error, theory;
    } findings;
};

void summarise_quantities(struct run *run, void *self, picrom_report *report);

#endif
