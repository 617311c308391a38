/* Solving members in full, without a folder or a case. */
#ifndef PICROM_SOLVE_H
#define PICROM_SOLVE_H

#include "full.h"
#include "time_loop.h"

#define RATE_WORK 1e6 /* pushes, to fit one member's rate */

/* Takes these members of a prepared problem through the time loop. */
void solve_members(const struct problem *problem, struct ensemble members,
                   const struct time_loop *loop);

/* The like, to fill their curves. */
void solve_curves(const struct problem *problem, struct ensemble members, const char *phase,
                  struct outputs outputs);

/* Fills the outputs of these members, at another resolution than the problem's own. The problem
 * must have its whole ensemble. `roots` gets their rates, unless it is NULL. */
void solve(const struct problem *problem, struct resolution resolution, struct ensemble members,
           const char *phase, struct outputs outputs, double complex *roots);

/* The pushes that one member costs, with its quantities. */
double solve_work(const struct problem *problem);
double solve_work_at(const struct problem *problem, struct resolution resolution);

/* The peak memory of solve(). */
struct footprint solve_footprint(const struct problem *problem, struct resolution resolution,
                                 int64_t members);

#endif
