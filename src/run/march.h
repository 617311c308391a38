/* The time loop: advances a model, and stops wherever something is due. */
#ifndef PICROM_MARCH_H
#define PICROM_MARCH_H

#include "session.h"

struct stop {
    int64_t index; /* counts the stops that have diagnostics */
    double time;
    bool output, comparison, snapshot; /* what is due */
    struct model *model;
    struct matrix diagnostics; /* without rows, if only a snapshot is due */
};

struct march {
    struct session *session;
    bool measuring;      /* it stops at the times of comparison too */
    bool comparing;      /* the same, and it ends with a snapshot */
    bool resumed;        /* the model's present step has been visited already */
    struct matrix table; /* room for the model's diagnostics */
    void (*visit)(void *context, const struct stop *stop);
    /* Between batches of steps, if set. `last` is at the end, or before stopping on request. */
    void (*pause)(void *context, struct model *model, bool last);
    void *context;

    const char *phase;
    double done, share; /* of the phase: before this march, and this march's */
};

struct march_seconds {
    double solve, output;
};

/* Adds its time to `seconds`. */
void march_to_end(const struct march *march, struct model *model, struct march_seconds *seconds);

#endif
