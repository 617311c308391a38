/* The commands that solve a case and write its folder. plan.c sizes a run, run.c carries it out,
 * compare.c compares it with the full model, and summary.c writes its summary. */
#ifndef PICROM_RUN_H
#define PICROM_RUN_H

#include "accuracy/comparison.h"
#include "accuracy/epsilon_rank.h"
#include "accuracy/errors/listing.h"
#include "accuracy/verifier.h"
#include "models/full.h"
#include "output.h"
#include "quantities_output.h"

struct run {
    struct context *context;
    const struct model_traits *traits; /* the context's, or in a sweep one of several */
    bool comparing;
    bool silent;         /* it writes nothing */
    int64_t batch;       /* how many members the full model takes at once */
    struct matrix table; /* room for the diagnostics of the case's model, or of such a batch */
    struct record record;
    struct model *model;
    struct history history; /* of that model at its end */
    struct verifier verifier;
    struct comparison comparison;
    struct epsilon_rank epsilon_rank;
    struct survey survey;
    struct file bounds;
    struct loop_seconds seconds;
    double fit_seconds; /* of training, apart from its solves and its checkpoints */
};

/* How many members the case's model takes at once. */
int64_t run_own_batch(const struct run *run);
/* Whether the case's model is kept after its own run, to be replayed in the comparison. */
static inline bool run_keeps_model(const struct run *run)
{
    return run->comparing && run->traits->replays;
}
void run_allocate(struct run *run, struct arena *arena);
/* Chooses the batch and opens the folder, unless the run has to be refused. */
bool run_admit(struct run *run);

/* The like for several comparisons of one context, which share the full model and have no folder.
 */
bool runs_admit(struct run *runs, int count);
/* Allocates such a run, and takes its model to the end. */
void run_silently(struct run *run);

/* Solves these members with the full model, in the given time loop. */
void run_in_full(const struct run *run, struct ensemble members, struct time_loop loop,
                 struct loop_seconds *seconds);
/* Solves all members in full, once, and measures each run against that. Returns the seconds of
 * solving. */
double runs_compare(struct run *runs, int count);
/* Solves all members in full, and reports the errors of the run so far. */
void run_compare(struct run *run, picrom_report *report);

/* The peak memory and disk space of `picrom run`. */
struct needs {
    struct footprint memory;
    double disk;
};

struct needs run_needs(struct context *context);

/* Adds the model's final description, its sizes and the back end to the report. */
void summarise_model(struct run *run, picrom_report *report);
/* Adds the seconds since the run `began`, and the errors on the held-out members. */
void summarise_solving(const struct run *run, double began, picrom_report *report);
/* Adds the error of each output to that section, and if it `warns`, names the large ones. */
void summarise_outputs(const struct run *run, const struct measured_errors *measured,
                       const char *section, bool warns, picrom_report *report);
/* Adds whether the tolerance was met, and if not, what to try. */
void summarise_verdict(const struct run *run, picrom_report *report);
/* Adds how much quicker than the full model a growing rank was, in a run of that many seconds. */
void summarise_gain(const struct run *run, double seconds, picrom_report *report);

#endif
