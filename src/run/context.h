/* One case on one back end: what every command opens first. */
#ifndef PICROM_CONTEXT_H
#define PICROM_CONTEXT_H

#include "accuracy/solver_errors.h"
#include "base/cores.h"
#include "base/listener.h"
#include "base/report.h"
#include "case/case.h"
#include "case/catalogue.h"
#include "parallel/backends.h"

/* Of the memory that is free. */
#define USABLE_SHARE 0.8

/* What a context is for. This decides the work by which "auto" chooses a back end. For a timing, it
 * takes any GPU. A sweep solves in contexts of its own, and an analysis needs no resolution. */
enum purpose { FOR_RUN, FOR_COMPARISON, FOR_CONVERGENCE, FOR_TIMING, FOR_SWEEP, FOR_ANALYSIS };

/* A context points into itself, so it must not be moved. Every failure after opening goes to
 * `failure`, which is the back end's, and stops all further work. */
struct context {
    picrom_options options;
    char *source; /* a copy, since a solver outlives its case */
    struct settings settings;
    struct model_traits traits; /* of the case's model */
    struct work work;
    cJSON *choices; /* what picrom has settled of the resolution; NULL if nothing */
    struct solver_errors solver_errors;
    struct text warnings;
    struct text kept; /* lines on what a resumed run keeps of the finished one */
    struct communicator comm;
    struct arena arena;
    struct problem problem;
    union options discretisation; /* the case's, once it is divided and prepared */
    bool is_prepared;
    picrom_error *failure;
    struct listener listener;
    double limit, device_limit; /* bytes; the second is 0 if the back end uses the host's memory */
    struct backend_choice choice;
    struct core_watch cores;
};

/* Checks the case and opens the back end. The ensemble has no values yet. Other processes wait for
 * this call, so it must be made even if `error` holds a failure already. */
bool context_open(struct context *context, const picrom_case *document,
                  const picrom_options *options, enum purpose purpose, picrom_error *error);
/* The part of that which searches for the open parts of the resolution, or else measures the errors
 * of those that were settled before. It fills the choices and the solver's errors. */
void context_choose(struct context *context, picrom_error *error);

/* Warns if the budget has ended that search, so that the user need not wait for the run. */
void warn_of_budget(struct context *context);

/* The part of that in which several processes agree on their case and their memory. */
void context_share(struct context *context);
/* A copy of the case with the resolution that the context has chosen; NULL on failure. */
picrom_case *context_copy_case(const struct context *context, const picrom_case *document,
                               picrom_error *error);

/* The memory that `work` and the ensemble need together. Without a GPU, all of it is counted under
 * `host`. */
struct footprint context_needs(const struct context *context, struct footprint work);
/* The bytes that the back end has left beside `work`, on the process that has the fewest. It is
 * negative if the work does not fit. */
double context_spare(const struct context *context, struct footprint work);
/* Refuses work that exceeds the memory limit, and otherwise prepares the problem, if that is not
 * yet done: it then has its members' parameters. */
bool context_admit(struct context *context, struct footprint work);
/* Moves any failure to `error`. Accepts a context that did not open. */
void context_close(struct context *context, picrom_error *error);

/* Adds the model, the back end and the sizes to the report. */
void context_describe(const struct context *context, const char *model, picrom_report *report);
/* Ends a line of text with the back end's name, and adds why "auto" chose it. */
void context_name_backend(const struct context *context, struct text *text);

#endif
