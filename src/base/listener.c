#include "listener.h"

#include "machine.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define LONGEST_SILENCE 0.3 /* seconds */

static void begin(struct listener *listener, const char *phase)
{
    snprintf(listener->phase, sizeof listener->phase, "%s", phase);
    listener->told = wall_seconds();
}

void listener_tell(struct listener *listener, const char *phase, double fraction)
{
    if (listener->hear && listener->hear(listener->user, phase, fraction))
        listener->wants_stop = true;
    begin(listener, phase);
}

bool listener_lets_go_on(struct listener *listener, const char *phase, double fraction,
                         picrom_error *error)
{
    if (!listener || error->status) return !error->status;
    if (strcmp(phase, listener->phase) != 0) {
        begin(listener, phase);
        listener->fraction = 0;
    }
    if (!isnan(fraction)) listener->fraction = fraction;
    if (wall_seconds() - listener->told > LONGEST_SILENCE)
        listener_tell(listener, phase, listener->fraction);
    if (!listener->wants_stop || listener->must_wait) return true;
    if (listener->save) listener->save(listener->work);
    return fail(error, PICROM_STOPPED, "stopped on request, in the phase \"%s\"%s", phase,
                listener->save ? "; go on with --resume" : "");
}
