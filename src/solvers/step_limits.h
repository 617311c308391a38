/* Whether a step follows the plasma and its drive. */
#ifndef PICROM_STEP_LIMITS_H
#define PICROM_STEP_LIMITS_H

#include "solver.h"

/* Warns where the step is beyond the solver's limits. */
void warn_of_step(struct reader *reader, const struct problem *problem);

/* The members of these problems must have their values. */

/* Whether the steps pass over a drive, so that the run would be of another plasma. */
bool steps_miss_drive(const struct problem *problem);

/* The fewest steps within the solver's limits, as a multiple of the schedule's intervals. They are
 * also no longer than `longest`, in inverse plasma frequencies, unless that is 0. */
int64_t fewest_steps(const struct problem *problem, double longest);

/* Beside Boltzmann electrons, the shortest waves on a mesh are the fastest. These are the fewest
 * steps that keep them stable on so many cells, likewise as a multiple; else 0. */
int64_t stable_steps(const struct problem *problem, int64_t cells);

/* The highest angular frequency of the plasma's oscillations, its beams' and its drive's. */
double fastest_oscillation(const struct problem *problem, double end);

#endif
