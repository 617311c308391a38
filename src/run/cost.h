/* The work of a run, from counts of operations. Its unit is a push: one particle's full step. */
#ifndef PICROM_COST_H
#define PICROM_COST_H

#include "backend.h"
#include "input/settings.h"

struct cost {
    double steps;
    double solves, per_solve; /* members that are solved in full, and a step of one */
    double bases, per_basis;  /* reduced bases, and a step of one */
};

struct cost cost_of(const struct settings *settings);

static inline double pushes_per_step(struct cost cost)
{
    return cost.solves * cost.per_solve + cost.bases * cost.per_basis;
}

/* The mean rank of a run, taking an adaptive one to grow as in the paper's cases. */
double usual_rank(const struct settings *settings);

/* Opening a GPU and its libraries takes about this long. */
#define GPU_START_SECONDS 1.0

/* Times that need no trial, so that a choice made by them is the same in every run. */
double nominal_cpu_seconds(struct cost cost, int threads);
double nominal_gpu_seconds(struct cost cost, const struct card *card);

#endif
