/* How long a whole run would take, from a short trial on its back end. */
#ifndef PICROM_ESTIMATE_H
#define PICROM_ESTIMATE_H

#include "run/context.h"

struct estimate {
    double seconds, fom_seconds;
};

/* On a CPU it times one small member and counts operations, which is good to a factor of about two
 * at a fixed rank. On a GPU, where counts say little, it times steps of the models themselves. */
struct estimate estimate_run(struct context *context);

/* The seconds of the full model's steps for all members, from a short trial of some of them. */
double estimate_full_solve(struct context *context);

#endif
