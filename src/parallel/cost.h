/* The time that a run would take, from a rough count of its operations. Nothing is timed, so a back
 * end that is chosen by this count is the same in every run. */
#ifndef PICROM_COST_H
#define PICROM_COST_H

#include "backend.h"

/* The work of a model, in pushes: a push is the unit of a solver's `step_work`. */
struct cost {
    double solves;           /* members that are solved in full */
    double bases, per_basis; /* reduced bases, and the pushes that a step of one is worth */
    double per_start;        /* to set up, beside starting the full solves */
    double per_value;        /* to find one column of one member at one output time, beside the full
                                solves' */
};

/* That of a whole run. */
struct work {
    struct cost cost;
    double steps,
        per_solve; /* the pushes in one full step of one member, with its share of output */
};

static inline double pushes_per_step(struct work work)
{
    return work.cost.solves * work.per_solve + work.cost.bases * work.cost.per_basis;
}

/* This lies between the machines of docs/performance.md. */
#define NOMINAL_PUSH_SECONDS 1.5e-9

/* Opening a GPU and its libraries takes about this long. */
#define GPU_START_SECONDS 1.0

double nominal_cpu_seconds(struct work work, int threads);
double nominal_gpu_seconds(struct work work, const struct card *card);

#endif
