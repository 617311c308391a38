/* A run takes a model over all members, and tells its observers of each stage. Those do all else:
 * they measure errors, and write the files. plan.c sizes a run, and run.c carries it out. */
#ifndef PICROM_RUN_H
#define PICROM_RUN_H

#include "claim.h"
#include "fitting/sensitivity.h"
#include "models/time_loop.h"

struct run;

/* What a run needs, in bytes. */
struct needs {
    /* Memory beyond what is kept throughout: while the model runs, and when the run is finished. */
    struct footprint during, after;
    /* The disk. */
    double arrays; /* which are known exactly */
    double tables; /* at most */
    double checkpoint;
    double if_wrong; /* further copies, if an output has to be left empty */
};

/* The functions are called in this order, each for all observers in the order in which those were
 * added. Any may be NULL. `self` is the observer's own struct of `size` bytes, which starts as
 * zeros. */
struct observer {
    size_t size;
    /* Allocates what it keeps throughout, from an arena that may be planning, and adds its other
     * needs. */
    void (*allocate)(struct run *, void *self, struct arena *, struct needs *);
    /* Claims its files, and checks those that a resumed run goes on with. */
    void (*claim)(struct run *, void *self);
    /* Opens its files. A resumed run does that after its first `begin`, when nothing can refuse it.
     */
    void (*open)(struct run *, void *self);

    /* The model of a batch is at its start. */
    void (*begin)(struct run *, void *self);
    void (*visit)(struct run *, void *self, const struct event *);
    /* As in the time loop. It is the `last` pause also if an earlier observer has ended the run. */
    bool (*pause)(struct run *, void *self, bool last);
    /* For a checkpoint: the first brings its files to the disk and notes them in the resume point,
     * and the second saves or loads its state. */
    void (*secure)(struct run *, void *self);
    void (*exchange)(struct run *, void *self, struct archive *);

    /* These two are called after a failure too. At the first, the model is at its end. At the
     * second it is gone, unless run_keeps_model(). */
    void (*end)(struct run *, void *self);
    void (*finish)(struct run *, void *self);
    void (*summarise)(struct run *, void *self, picrom_report *);
};

enum { MAX_OBSERVERS = 12 };

/* Starts as zeros but for its context and traits, and must not be moved. */
struct run {
    struct context *context;
    const struct model_traits *traits; /* the context's, or another of the command's */
    struct {
        const struct observer *type;
        void *self;
    } observers[MAX_OBSERVERS];
    int observer_count;
    struct claim claim; /* unused by a run without a folder */

    struct model *model;
    struct matrix table; /* room for its diagnostics */
    /* These two are of the model at its end. */
    struct history history;
    bool *solved;

    /* What the model's training and the observers find. */
    struct accuracy accuracy;
    struct omissions omissions;
    const struct tolerance *lost; /* which has ended the run early */
    struct matrix quantities;     /* of all members, also those that are omitted */
    struct doubts quantity_doubts[MAX_QUANTITIES];
    struct matrix quantity_errors; /* a surrogate's own, if an observer allocates them */

    double began; /* the wall time */
    struct loop_seconds seconds;
    double fit_seconds;
    double accuracy_seconds;                    /* of a measurement after the solve */
    double verify_seconds, verify_full_seconds; /* in all, and of the full model alone */
};

/* Calls that function of each observer that has it, with any further arguments. */
#define EACH_OBSERVER(run, function, ...)                    \
    for (int each = 0; each < (run)->observer_count; each++) \
        if ((run)->observers[each].type->function)           \
    (run)->observers[each].type->function(run, (run)->observers[each].self, ##__VA_ARGS__)

/* Returns the observer's own struct; NULL on failure. */
void *run_add(struct run *run, const struct observer *observer);

/* How many members the model takes at once. */
static inline int64_t run_batch(const struct run *run)
{
    const struct problem *problem = &run->context->problem;
    return min64(problem->ensemble.count, max64(problem->batch, run->traits->together));
}

static inline bool run_keeps_model(const struct run *run)
{
    return run->context->problem.comparing || run->traits->gives_curves;
}

static inline bool run_keeps_checkpoints(const struct run *run)
{
    return run->context->settings.output.checkpoint_seconds > 0 &&
           run->traits->checkpoint_bytes > 0 && !run->context->problem.comparing;
}

/* ---- Before the work ---- */

/* Chooses the problem's batch for runs that are in memory together, and returns their peak memory.
 */
struct footprint runs_plan(struct run *runs, int count);
/* The most that its files can take. */
double run_disk(struct run *run);
/* Plans the run and claims its folder, unless it has to be refused. `command` is for claim_open().
 */
bool run_admit(struct run *run, const char *command);
struct needs run_allocate(struct run *run, struct arena *arena);

/* ---- The work ---- */

/* Takes an admitted run's model to its end, over all batches. */
void run_solve(struct run *run);
void run_finish(struct run *run);
/* Saves or loads the state of the model and the observers. */
void run_exchange(void *run, struct archive *archive);
void run_release(struct run *run);

#endif
