/* The observers of a run that writes a folder. Each has a file here. */
#ifndef PICROM_OBSERVERS_H
#define PICROM_OBSERVERS_H

#include "accuracy/comparison.h"
#include "run/run.h"

extern const struct observer verification_observer, accuracy_observer, snapshots_observer,
    surrogate_observer, quantities_observer, statistics_observer, checkpoints_observer,
    curves_observer;

/* Adds those. The last one empties the omitted columns of each event's table. */
void add_usual_observers(struct run *run);

/* That of `predict`, which comes after them: a surrogate's estimates of its own errors. */
extern const struct observer estimated_errors_observer;

/* That of a comparison, which comes before them, and its own struct. */
extern const struct observer comparison_observer;
struct compared {
    bool of_all_outputs; /* which the caller sets */
    struct comparison comparison;
};

/* Whether the run writes all rows before it omits any output. It may learn only then which are
 * wrong, and its quantities are measured from those rows. */
static inline bool omits_late(const struct run *run)
{
    return (run->traits->chosen && run->traits->type->hold_out) ||
           (run->context->problem.is_chosen && !run->traits->gives_curves);
}

/* The members in results.h5 while the run goes on. A model that gives curves can give any member's
 * again at the end, and the others need the file for that. */
static inline int64_t members_in_results(const struct run *run)
{
    const struct settings *settings = &run->context->settings;
    return run->traits->gives_curves ? stored_count(settings) : settings->design.members;
}

/* An output's error from the solver and from the model together; NaN if the first is unmeasured. */
double total_error(const struct run *run, int64_t output);

/* For a comparison's full model: these claim and write its snapshots. */
void claim_full_snapshots(const struct run *run);
void write_full_snapshots(const struct run *run, struct model *full);

#endif
