/* The caller's progress callback, as any long piece of work reaches it. */
#ifndef PICROM_LISTENER_H
#define PICROM_LISTENER_H

#include "error.h"

struct listener {
    picrom_progress hear; /* may be NULL */
    void *user;
    char phase[80];  /* that the work is in */
    double told;     /* the wall time at which that began, or was last told of */
    double fraction; /* of that phase, as last known */
    bool wants_stop;
    bool must_wait; /* the present work must not be cut short, so a stop comes after it */
    /* If set, this saves the work so far, just before it is stopped. It must set `must_wait`. */
    void (*save)(void *work);
    void *work;
};

void listener_tell(struct listener *listener, const char *phase, double fraction);
/* For work that is mostly too short to mention: tells of it only once its phase has lasted a while.
 * If a stop is wanted, this fails with PICROM_STOPPED. Returns whether `error` is still clear. The
 * listener may be NULL. An inner loop that does not know the fraction gives NaN. */
bool listener_lets_go_on(struct listener *listener, const char *phase, double fraction,
                         picrom_error *error);

#endif
