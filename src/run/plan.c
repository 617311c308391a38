/* The memory and the disk that a run needs, and the batches that make it fit. */
#include "run.h"

#include "claim.h"
#include "models/lowrank/eim_bound_table.h"
#include "snapshots.h"
#include "store/formats/particles.h"
#include "store/formats/results.h"
#include "store/formats/statistics_tables.h"
#include "store/formats/stored_quantities.h"

int64_t run_own_batch(const struct run *run)
{
    return run->traits->exact ? run->batch : run->context->problem.ensemble.count;
}

void run_allocate(struct run *run, struct arena *arena)
{
    const struct problem *problem = &run->context->problem;
    const struct model_traits *traits = run->traits;
    run->table = diagnostics_table(arena, problem, run_own_batch(run));
    if (!run->silent) run->record.gallery = gallery_create(arena, problem);
    if (!run->silent) run->survey = survey_create(arena, &run->context->settings);
    if (!run->comparing) return;
    run->comparison =
        comparison_create(arena, problem, run->batch, traits->replays ? 0 : traits->factor_columns);
    if (run->silent) return;
    comparison_add_measured(&run->comparison, arena, problem);
    run->epsilon_rank = epsilon_rank_create(arena, problem, min64(run->batch, MAX_RANKED_MEMBERS));
}

/* Whether the full model solves batches of members for a comparison or for training. */
static bool solves_batches(const struct run *run)
{
    return run->comparing || run->traits->type->train;
}

static struct footprint footprint_of(const struct run *run)
{
    const struct context *context = run->context;
    const struct model_traits *traits = run->traits;
    struct problem part = context->problem;
    struct run copy = *run;
    struct arena plan = {.backend = part.backend,
                         .planning = true,
                         .bytes = verifier_footprint(&part, context->held_out)};
    run_allocate(&copy, &plan);
    part.ensemble.count = run_own_batch(run);
    struct footprint model = model_footprint(traits, &part);
    if (run->comparing && context->settings.output.eim_bound)
        model.host += bound_table_bytes(&part, &traits->method);
    part.ensemble.count = run->batch;
    if (solves_batches(run))
        model = (traits->replays ? footprint_sum
                                 : footprint_larger)(model, model_footprint(&fom_traits, &part));
    if (run->comparing || part.schedule->snapshots.count)
        model =
            footprint_sum(model, snapshots_footprint(&context->problem, traits->factor_columns));
    part.ensemble.count = part.schedule->snapshot_members.count;
    if (traits->replays && !traits->type->train && part.ensemble.count &&
        (run->comparing || part.schedule->snapshots.count))
        model = footprint_sum(model, model_footprint(&fom_traits, &part));
    const struct footprint statistics = {
        .host = statistics_tables_memory(&context->settings) +
                (context->settings.quantities.count ? measuring_bytes(context) : 0)};
    return footprint_sum(
        plan.bytes, (run_keeps_model(run) ? footprint_sum : footprint_larger)(model, statistics));
}

/* Gives the runs that batch, and returns their memory together. */
static struct footprint with_batch(struct run *runs, int count, int64_t batch)
{
    struct footprint sum = {0};
    for (struct run *run = runs; run < runs + count; run++) {
        run->batch = batch;
        sum = footprint_sum(sum, footprint_of(run));
    }
    return sum;
}

/* Chooses the batch, and returns the peak memory. */
static struct footprint plan_runs(struct run *runs, int count)
{
    const struct context *context = runs->context;
    int64_t batch = context->settings.design.members;
    /* About a gigabyte fills any device; more would gain nothing. */
    if (solves_batches(runs) || context_spare(context, with_batch(runs, count, batch)) < 0)
        batch = min64(batch, max64(64, ((int64_t)1 << 26) / context->settings.plasma.particles) *
                                 context->comm.link.count);
    while (batch > 1 && context_spare(context, with_batch(runs, count, batch)) < 0)
        batch = batch * 3 / 4;
    return with_batch(runs, count, batch);
}

/* The bytes of a run's files, by kind. */
struct files {
    double arrays; /* which are known exactly */
    double tables; /* at most */
    double checkpoint;
    double if_wrong; /* further copies, if an output has to be left empty */
};

static struct files files_of(const struct run *run)
{
    const struct context *context = run->context;
    const struct settings *s = &context->settings;
    const double members = (double)s->design.members, stored = results_size(s, stored_count(s));
    const bool thins = stored_count(s) < record_members(context);
    struct files files = {
        .arrays = particles_size(&s->plasma) + results_size(s, record_members(context)) +
                  (thins ? stored : 0) +
                  snapshots_size(&context->problem, run->traits->factor_columns),
        .tables = tables_size(s) + statistics_tables_size(s) +
                  25 * members * (s->quantities.count ? s->quantities.count + 8 : 0)};
    if (s->output.checkpoint_seconds > 0 && !run->comparing)
        files.checkpoint = run->traits->checkpoint_bytes * (double)run_own_batch(run) / members +
                           (double)context->held_out * fom_member_bytes(&context->problem);
    if (omits_late(run->traits)) files.if_wrong = tables_size(s) + (thins ? 0 : stored);
    return files;
}

struct needs run_needs(struct context *context)
{
    struct run run = {.context = context, .traits = &context->traits};
    const struct footprint memory = plan_runs(&run, 1);
    const struct files files = files_of(&run);
    /* A new checkpoint is whole before it replaces the old one. */
    return (struct needs){memory,
                          files.arrays + files.tables + files.if_wrong + 2 * files.checkpoint};
}

/* A short run writes only one checkpoint. A growing rank may stay far below its largest size. */
static double least_disk(const struct run *run)
{
    const struct context *context = run->context;
    const struct files files = files_of(run);
    const bool is_long = nominal_cpu_seconds(context->work, context->problem.backend->threads) >
                         context->settings.output.checkpoint_seconds;
    return files.arrays + SURE_SHARE * files.tables +
           (run->traits->chosen ? 0 : (1 + is_long) * files.checkpoint);
}

bool runs_admit(struct run *runs, int count)
{
    struct context *context = runs->context;
    for (const struct run *run = runs; run < runs + count; run++)
        if (run->comparing && run->traits->exact)
            return fail(context->failure, PICROM_BAD_INPUT,
                        "%s: model: is \"fom\", which is what compare measures against; add --set "
                        "model=hrom, or rom",
                        context->source);
    if (context->options.resume && (runs->comparing || context->options.overwrite))
        return fail(context->failure, PICROM_BAD_INPUT, "--resume: %s",
                    runs->comparing ? "compare keeps no checkpoints; choose another folder with "
                                      "--out, or give --overwrite, "
                                      "which deletes this one's results"
                                    : "does not go with --overwrite; give one of them");
    if (runs->comparing && !context_divide_particles(context)) return false;
    return context_admit(context, plan_runs(runs, count));
}

/* A run that an earlier release began resumes with the columns of that one. */
static bool has_tolerated_outputs(const struct context *context)
{
    const struct settings *s = &context->settings;
    for (int k = 0; k < s->method.tolerances.count; k++) {
        const char *name = s->method.tolerances.list[k].name;
        if (measured_output_find(&context->problem, name) < 0)
            return fail(context->failure, PICROM_BAD_INPUT,
                        "%s: tolerance.%s: the run was begun without that column; remove this key, "
                        "or start again in another folder",
                        context->source, name);
    }
    return true;
}

bool run_admit(struct run *run)
{
    struct context *context = run->context;
    if (!runs_admit(run, 1)) return false;
    run->record.least_disk = least_disk(run);
    if (!claim_folder(&run->record, context) || !has_tolerated_outputs(context)) return false;
    if (run->record.point.held_out) context->held_out = run->record.point.held_out;
    if (!run->record.resuming || run->record.point.batch == run_own_batch(run)) return true;
    run->batch = run->record.point.batch; /* a resumed run keeps its batch size */
    return context_admit(context, footprint_of(run));
}
