/* The solver's own error, from solves of a few members at several resolutions.
 *
 * Each level refines one knob more than the last, so the differences between them are the errors
 * from each knob. They are added with their signs, since they can cancel. */
#ifndef PICROM_CONVERGENCE_H
#define PICROM_CONVERGENCE_H

#include "models/solve.h"

/* The levels after these turn the first knob, the first two, and so on. */
enum { COARSER, AS_GIVEN, FINEST = AS_GIVEN + KNOBS, LEVELS };

struct convergence {
    const struct problem *problem; /* as the case gives it, with its whole ensemble */
    struct knobs knobs;
    int64_t count, members[MEASURED_AT_ONCE];
    struct outputs levels[LEVELS];
};

/* How many members a study takes, if the case wants that many verified. */
static inline int64_t convergence_members(const struct problem *problem, int64_t verified_members)
{
    enum { FEWEST_MEMBERS = 3 };
    return min64(max64(FEWEST_MEMBERS, verified_members),
                 min64(problem->ensemble.count, MEASURED_AT_ONCE));
}

/* It chooses the members if the arena is ready. */
struct convergence convergence_create(struct arena *arena, const struct problem *problem,
                                      int64_t members);

/* The peak memory of its solves, and their work in units of one member at the case's resolution. */
struct footprint convergence_footprint(const struct convergence *convergence);
double convergence_work(const struct problem *problem);

void convergence_solve(const struct convergence *convergence);

/* Of a column or a quantity. */
struct error_budget convergence_budget(const struct convergence *convergence, int64_t output);

#endif
