/* The time loop: advances a model, and calls a visitor at each output event, which is a step at
 * which diagnostics, a comparison or a snapshot is due. */
#ifndef PICROM_TIME_LOOP_H
#define PICROM_TIME_LOOP_H

#include "run/context.h"

struct time_loop {
    struct context *context;
    bool measuring;      /* the times of comparison are output events too */
    bool resumed;        /* the model's present step has been visited already */
    struct matrix table; /* room for the model's diagnostics */
    visitor *visit;
    /* If set, this is called between stretches of steps. `last` is true at the end, and before
     * stopping on request. */
    void (*pause)(void *context, bool last);
    /* If set, this is asked between stretches of steps, and the loop ends if it agrees. */
    bool (*gives_up)(void *context);
    void *data;

    const char *phase;
    double done, share; /* fractions of the phase: done before this time loop, and done by it */
};

struct loop_seconds {
    double solve, output;
};

/* Runs the model to the end time, and adds the wall time that this takes to `seconds`. */
void time_loop_run(const struct time_loop *loop, struct model *model, struct loop_seconds *seconds);

#endif
