/* The memory and the disk that a run needs, and the batches that make it fit. */
#include "base/machine.h"
#include "run.h"
#include "store/formats/tables.h"

struct needs run_allocate(struct run *run, struct arena *arena)
{
    const struct problem *problem = &run->context->problem;
    struct needs needs = {0};
    run->table = diagnostics_table(arena, problem, run_batch(run));
    run->solved = arena_host(arena, problem->ensemble.count, sizeof *run->solved);
    EACH_OBSERVER(run, allocate, arena, &needs);
    return needs;
}

static struct needs needs_of(struct run *run)
{
    return run_allocate(run, &(struct arena){run->context->problem.backend, .planning = true});
}

static struct footprint footprint_of(struct run *run)
{
    struct problem batch = run->context->problem;
    struct arena plan = {.backend = batch.backend, .planning = true};
    const struct needs needs = run_allocate(run, &plan);
    batch.ensemble.count = run_batch(run);
    const struct footprint running =
        footprint_sum(model_footprint(run->traits, &batch), needs.during);
    const struct footprint peak = run_keeps_model(run) ? footprint_sum(running, needs.after)
                                                       : footprint_larger(running, needs.after);
    return footprint_sum(plan.bytes, peak);
}

static struct footprint footprint_of_all(struct run *runs, int count)
{
    struct footprint sum = {0};
    for (int k = 0; k < count; k++) sum = footprint_sum(sum, footprint_of(&runs[k]));
    return sum;
}

struct footprint runs_plan(struct run *runs, int count)
{
    struct context *context = runs->context;
    struct problem *problem = &context->problem;
    problem->batch = problem->ensemble.count;
    if (problem->comparing || context_spare(context, footprint_of_all(runs, count)) < 0)
        problem->batch = min64(problem->batch, filling_members(problem));
    while (problem->batch > 1 && context_spare(context, footprint_of_all(runs, count)) < 0)
        problem->batch = problem->batch * 3 / 4;
    return footprint_of_all(runs, count);
}

/* A new checkpoint is whole before it replaces the old one. */
double run_disk(struct run *run)
{
    const struct needs needs = needs_of(run);
    return needs.arrays + needs.tables + needs.if_wrong + 2 * needs.checkpoint;
}

/* A short run writes only one checkpoint. A size that picrom chooses may stay far below its
 * largest. */
static double least_disk(struct run *run)
{
    const struct context *context = run->context;
    const struct needs needs = needs_of(run);
    const bool is_long = nominal_cpu_seconds(context->work, context->problem.backend->threads) >
                         context->settings.output.checkpoint_seconds;
    return needs.arrays + SURE_SHARE * needs.tables +
           (run->traits->chosen ? 0 : (1 + is_long) * needs.checkpoint);
}

bool run_admit(struct run *run, const char *command)
{
    struct context *context = run->context;
    struct claim *claim = &run->claim;
    run->began = wall_seconds();
    if (context->options.resume && context->options.overwrite)
        fail(context->failure, PICROM_BAD_INPUT,
             "--resume: does not go with --overwrite; give one of them");
    if (context->failure->status || !context_admit(context, runs_plan(run, 1)) ||
        !claim_open(claim, context, command, true))
        return false;
    EACH_OBSERVER(run, claim);
    if (!claim_confirm(claim, least_disk(run))) return false;
    if (claim->resuming && claim->point.batch != run_batch(run)) {
        context->problem.batch = claim->point.batch; /* a resumed run keeps its batch size */
        if (!context_admit(context, footprint_of(run))) return false;
    }
    if (context->options.warn && context->warnings.length)
        context->options.warn(context->options.user, context->warnings.data);
    return true;
}
