/* How long a run would take, from counts of operations and a few milliseconds of pushing particles.
 */
#ifndef PICROM_ESTIMATE_H
#define PICROM_ESTIMATE_H

#include "pic/problem.h"

struct estimate {
    double seconds, fom_seconds;
};

/* Good to a factor of about two on a CPU, at a fixed rank. */
struct estimate estimate_run(const struct problem *problem);

#endif
