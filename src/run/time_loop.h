/* The time loop: advances a model, and stops wherever something is due. */
#ifndef PICROM_TIME_LOOP_H
#define PICROM_TIME_LOOP_H

#include "session.h"

struct time_loop {
    struct session *session;
    bool measuring;      /* it stops at the times of comparison too */
    bool resumed;        /* the model's present step has been visited already */
    struct matrix table; /* room for the model's diagnostics */
    visitor *visit;
    /* Between batches of steps, if set. `last` is at the end, or before stopping on request. */
    void (*pause)(void *context, bool last);
    void *context;

    const char *phase;
    double done, share; /* of the phase: before this march, and this march's */
};

struct loop_seconds {
    double solve, output;
};

/* Adds its time to `seconds`. */
void time_loop_run(const struct time_loop *loop, struct model *model, struct loop_seconds *seconds);

#endif
