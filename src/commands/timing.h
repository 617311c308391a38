/* Timing a model's steps, for the commands speedup and check. */
#ifndef PICROM_TIMING_H
#define PICROM_TIMING_H

#include "models/full.h"
#include "run/context.h"

/* How many members to time a model on. If its cost is proportional to the members, a subset that
 * fits in memory is enough. */
int64_t timed_members(const struct context *context, const struct model_traits *traits);

/* The context's problem, restricted to that many evenly spaced members. */
struct problem timed_problem(struct context *context, int64_t members);

/* Takes the first two steps, which fault pages in and record a GPU's CUDA graph. Returns the
 * seconds per step. */
double warm_up(struct model *model);

/* Advances the model by `steps`, and returns the seconds per step of the slowest process. */
double time_steps(struct model *model, int64_t steps);

#endif
