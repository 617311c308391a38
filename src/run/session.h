/* One case on one back end: what every command opens first. */
#ifndef PICROM_SESSION_H
#define PICROM_SESSION_H

#include "backends.h"
#include "base/cores.h"
#include "base/error.h"
#include "base/report.h"
#include "input/case.h"
#include "input/setup.h"

/* What a session is for, which decides its files, and the work by which "auto" chooses a back end.
 * A timing takes any GPU. */
enum purpose { FOR_RUN, FOR_COMPARISON, FOR_TIMING };

/* It points into itself, so it stays where it was opened. Every failure after opening goes to
 * `failure`, the back end's, and stops all further work. */
struct session {
    enum purpose purpose;
    picrom_options options;
    const char *source;
    struct settings settings;
    struct model_traits traits; /* of the case's model */
    int64_t held_out;           /* members that are solved beside it, to measure its error */
    struct work work;
    struct text warnings;
    struct communicator comm;
    struct arena arena;
    struct problem problem;
    picrom_error *failure;
    bool stopping; /* on request: work may still be saved before that becomes the failure */
    double limit, device_limit; /* bytes; the second is 0 if the back end uses the host's memory */
    struct backend_choice choice;
    struct core_watch cores;
};

/* Checks the case and opens the back end. The ensemble has no values yet. Other processes wait for
 * this call, so it must be made even if `error` holds a failure already. */
bool session_open(struct session *session, const picrom_case *document,
                  const picrom_options *options, enum purpose purpose, picrom_error *error);
/* Has several processes divide the members or the particles, as suits the model. Opening does this.
 */
bool session_share(struct session *session);
/* Has the processes divide the particles, whatever the model. */
bool session_divide_particles(struct session *session);
/* The memory of some work and of the ensemble, with all of it under `host` unless there is a
 * device. */
struct footprint session_needs(const struct session *session, struct footprint work);
/* What the back end has left beside that work; negative if it does not fit. */
double session_spare(const struct session *session, struct footprint work);
/* Refuses work that needs more memory than there is, and otherwise draws up the ensemble. */
bool session_admit(struct session *session, struct footprint work);
/* Moves any failure to `error`. Accepts a session that did not open. */
void session_close(struct session *session, picrom_error *error);

/* Tells the caller of progress. Returns whether to go on. */
bool session_progress(struct session *session, const char *phase, double fraction);

/* The model, back end and sizes. */
void session_describe(const struct session *session, picrom_report *report);
/* Ends a line with the back end, and gives the reason of "auto". */
void session_name_backend(const struct session *session, struct text *text);

#endif
