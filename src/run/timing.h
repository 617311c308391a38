/* Timing a model's steps, for the commands speedup and check. */
#ifndef PICROM_TIMING_H
#define PICROM_TIMING_H

#include "models/full/full.h"
#include "session.h"

/* How many members to time a model on. If its cost is proportional to the members, a part of them
 * that fits in memory tells it. */
int64_t timed_members(const struct session *session, const struct model_traits *traits);

/* That many members of the session's problem, evenly spaced. */
struct problem timed_problem(struct session *session, int64_t members);

/* Takes the steps that fault pages in and record a device's graph, and returns their seconds each.
 */
double warm_up(struct session *session, struct model *model);

/* Takes so many steps, and returns their seconds each. */
double time_steps(struct session *session, struct model *model, int64_t steps);

#endif
