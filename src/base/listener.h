/* The caller's progress callback, as any long piece of work reaches it. */
#ifndef PICROM_LISTENER_H
#define PICROM_LISTENER_H

#include "backend.h"
#include "error.h"

void listener_tell(struct listener *listener, const char *phase, double fraction);
/* For work that is mostly too short to mention: tells of it only once its phase has lasted a while.
 * If a stop is wanted, this fails with PICROM_STOPPED. Returns whether `error` is still clear. The
 * listener may be NULL. An inner loop that does not know the fraction gives NaN. */
bool listener_lets_go_on(struct listener *listener, const char *phase, double fraction,
                         picrom_error *error);

#endif
