/* The time loop: advances a model, and calls a visitor at each event. */
#ifndef PICROM_TIME_LOOP_H
#define PICROM_TIME_LOOP_H

#include "model.h"

/* A step at which diagnostics, a comparison or a snapshot is due. */
struct event {
    int64_t index; /* counts the events that have diagnostics */
    double time;
    bool output, comparison, snapshot; /* what is due */
    struct model *model;
    struct matrix diagnostics; /* without rows, if only a snapshot is due */
};

struct time_loop {
    struct matrix table; /* room for the model's diagnostics */
    bool measuring;      /* the times of comparison are events too */
    bool resumed;        /* the model's present step has been visited already */
    bool resumable;      /* after a stop */
    void (*visit)(void *data, const struct event *event);
    /* If set, this is called between stretches of steps, and returns whether to go on. `last` is
     * true at the end, and before stopping on request. */
    bool (*pause)(void *data, bool last);
    void *data;
    const char *phase;            /* NULL for work too short to tell of */
    double done, left;            /* fractions of the phase before this time loop, and after it */
    struct loop_seconds *seconds; /* gets its wall times; may be NULL */
};

/* Runs the model to the end time. */
void time_loop_run(const struct time_loop *loop, struct model *model);

#endif
