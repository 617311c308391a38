/* checkpoint.h5: when it is written and loaded. */
#include "base/machine.h"
#include "observers.h"

struct checkpoints {
    double saved; /* the wall time of the last one */
    bool is_loaded;
    bool outran; /* rows have been written that no earlier checkpoint covers */
};

static void allocate(struct run *run, void *self UNUSED, struct arena *arena UNUSED,
                     struct needs *needs)
{
    if (run_keeps_checkpoints(run))
        needs->checkpoint += run->traits->checkpoint_bytes * (double)run_batch(run) /
                             (double)run->context->problem.ensemble.count;
}

static void claim(struct run *run, void *self UNUSED)
{
    if (run_keeps_checkpoints(run)) folder_claim(&run->claim.folder, CHECKPOINT_FILE);
}

static struct saved saved_of(struct run *run)
{
    return (struct saved){&run->context->settings, &run->model->problem, run_exchange, run};
}

static void start_clock(struct run *run UNUSED, void *self)
{
    ((struct checkpoints *)self)->saved = wall_seconds();
}

static void load(struct run *run, void *self)
{
    struct checkpoints *c = self;
    const struct saved saved = saved_of(run);
    if (!run->claim.resuming || c->is_loaded) return;
    run->model->step = run->claim.point.step;
    checkpoint_load(&run->claim.folder, &saved);
    c->is_loaded = true;
}

static bool save_if_due(struct run *run, void *self, bool last)
{
    struct checkpoints *c = self;
    struct context *context = run->context;
    const struct saved saved = saved_of(run);
    c->outran = run->claim.point.rows > 0;
    if (!run_keeps_checkpoints(run)) return true;
    const bool is_due = last || all_max(&context->comm, wall_seconds() - c->saved) >=
                                    context->settings.output.checkpoint_seconds;
    if (!is_due || context->failure->status) return true;
    run->claim.point.step = run->model->step;
    run->claim.point.end = context->settings.schedule.steps;
    EACH_OBSERVER(run, secure); /* what the checkpoint points to must be on the disk before it is */
    checkpoint_save(&run->claim.folder, &saved, run->claim.point);
    inventory_secure(run->claim.folder.inventory);
    start_clock(run, self);
    return true;
}

/* If this run has gone past an old checkpoint, resuming from it would cut the results back. */
static void finish(struct run *run, void *self)
{
    if (!run_keeps_checkpoints(run) && ((struct checkpoints *)self)->outran)
        folder_remove(&run->claim.folder, CHECKPOINT_FILE);
}

const struct observer checkpoints_observer = {
    sizeof(struct checkpoints), allocate,        claim, start_clock, .begin = load,
    .pause = save_if_due,       .finish = finish};
