/* The time that a run's work would take by a rough count. It needs no trial, so a choice made by it
 * is the same in every run. */
#ifndef PICROM_COST_H
#define PICROM_COST_H

#include "models/model.h"

/* In the pushes of struct cost. */
struct work {
    struct cost cost;
    double steps,
        per_solve; /* the second is a step of one member in full, with its share of output */
};

static inline double pushes_per_step(struct work work)
{
    return work.cost.solves * work.per_solve + work.cost.bases * work.cost.per_basis;
}

/* Opening a GPU and its libraries takes about this long. */
#define GPU_START_SECONDS 1.0

double nominal_cpu_seconds(struct work work, int threads);
double nominal_gpu_seconds(struct work work, const struct card *card);

#endif
