/* The memory and the disk that a run needs, and the batches that make it fit. */
#include "run.h"

#include "claim.h"
#include "measuring.h"
#include "models/lowrank/eim_bound_table.h"
#include "snapshots.h"
#include "store/formats/particles.h"
#include "store/formats/results.h"
#include "store/formats/statistics_tables.h"

int64_t run_own_batch(const struct run *run)
{
    return run->traits->exact ? run->batch : run->session->problem.ensemble.count;
}

void run_allocate(struct run *run, struct arena *arena)
{
    const struct problem *problem = &run->session->problem;
    const struct model_traits *traits = run->traits;
    run->table = diagnostics_table(arena, problem, run_own_batch(run));
    if (!run->silent) run->record.gallery = gallery_create(arena, problem);
    if (!run->silent) run->survey = survey_create(arena, &run->session->settings);
    if (!run->comparing) return;
    run->comparison =
        comparison_create(arena, problem, run->batch, traits->replays ? 0 : traits->factor_columns);
    if (run->silent) return;
    comparison_add_ledger(&run->comparison, arena, problem);
    run->epsilon_rank = epsilon_rank_create(arena, problem, min64(run->batch, MOST_RANKED_MEMBERS));
}

/* Whether the full model solves batches of members for a comparison or for training. */
static bool solves_batches(const struct run *run)
{
    return run->comparing || run->traits->type->train;
}

static struct footprint footprint_of(const struct run *run)
{
    const struct session *session = run->session;
    const struct model_traits *traits = run->traits;
    struct problem part = session->problem;
    struct run copy = *run;
    struct arena plan = {.backend = part.backend,
                         .planning = true,
                         .bytes = verifier_footprint(&part, session->held_out)};
    run_allocate(&copy, &plan);
    part.ensemble.count = run_own_batch(run);
    struct footprint model = model_footprint(traits, &part);
    if (run->comparing && session->settings.output.eim_bound)
        model.host += bound_table_bytes(&part, &traits->method);
    part.ensemble.count = run->batch;
    if (solves_batches(run))
        model = (traits->replays ? footprint_sum
                                 : footprint_larger)(model, model_footprint(&fom_traits, &part));
    if (run->comparing || part.schedule->snapshots.count)
        model =
            footprint_sum(model, snapshots_footprint(&session->problem, traits->factor_columns));
    part.ensemble.count = part.schedule->snapshot_members.count;
    if (traits->replays && !traits->type->train && part.ensemble.count &&
        (run->comparing || part.schedule->snapshots.count))
        model = footprint_sum(model, model_footprint(&fom_traits, &part));
    const struct footprint statistics = {
        .host = statistics_tables_memory(&session->settings) +
                (session->settings.quantities.count ? measuring_bytes(session) : 0)};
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
    const struct session *session = runs->session;
    int64_t batch = session->settings.design.members;
    /* About a gigabyte fills any device; more would gain nothing. */
    if (solves_batches(runs) || session_spare(session, with_batch(runs, count, batch)) < 0)
        batch = min64(batch, max64(64, ((int64_t)1 << 26) / session->settings.plasma.particles) *
                                 session->comm.link.count);
    while (batch > 1 && session_spare(session, with_batch(runs, count, batch)) < 0)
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
    const struct session *session = run->session;
    const struct settings *s = &session->settings;
    const double members = (double)s->design.members, stored = results_size(s, stored_count(s));
    const bool thins = stored_count(s) < record_members(session);
    struct files files = {
        .arrays = particles_size(&s->plasma) + results_size(s, record_members(session)) +
                  (thins ? stored : 0) +
                  snapshots_size(&session->problem, run->traits->factor_columns),
        .tables = tables_size(s) + statistics_tables_size(s) +
                  25 * members * (s->quantities.count ? s->quantities.count + 8 : 0)};
    if (s->output.checkpoint_seconds > 0 && !run->comparing)
        files.checkpoint = run->traits->checkpoint_bytes * (double)run_own_batch(run) / members +
                           (double)session->held_out * fom_member_bytes(&session->problem);
    if (omits_late(run->traits)) files.if_wrong = tables_size(s) + (thins ? 0 : stored);
    return files;
}

struct needs run_needs(struct session *session)
{
    struct run run = {.session = session, .traits = &session->traits};
    const struct footprint memory = plan_runs(&run, 1);
    const struct files files = files_of(&run);
    /* A new checkpoint is whole before it replaces the old one. */
    return (struct needs){memory,
                          files.arrays + files.tables + files.if_wrong + 2 * files.checkpoint};
}

/* A short run writes only one checkpoint. A growing rank may stay far below its largest size. */
static double least_disk(const struct run *run)
{
    const struct session *session = run->session;
    const struct files files = files_of(run);
    const bool is_long = nominal_cpu_seconds(session->work, session->problem.backend->threads) >
                         session->settings.output.checkpoint_seconds;
    return files.arrays + SURE_SHARE * files.tables +
           (run->traits->chosen ? 0 : (1 + is_long) * files.checkpoint);
}

bool runs_admit(struct run *runs, int count)
{
    struct session *session = runs->session;
    for (const struct run *run = runs; run < runs + count; run++)
        if (run->comparing && run->traits->exact)
            return fail(session->failure, PICROM_BAD_INPUT,
                        "%s: model: is \"fom\", which is what compare measures against; add --set "
                        "model=hrom, or rom",
                        session->source);
    if (session->options.resume && (runs->comparing || session->options.overwrite))
        return fail(session->failure, PICROM_BAD_INPUT, "--resume: %s",
                    runs->comparing ? "compare keeps no checkpoints; choose another folder with "
                                      "--out, or give --overwrite, "
                                      "which deletes this one's results"
                                    : "does not go with --overwrite; give one of them");
    if (runs->comparing && !session_divide_particles(session)) return false;
    return session_admit(session, plan_runs(runs, count));
}

/* A run that an earlier release began resumes with the columns of that one. */
static bool has_tolerated_outputs(const struct session *session)
{
    const struct settings *s = &session->settings;
    for (int k = 0; k < s->method.tolerances.count; k++) {
        const char *name = s->method.tolerances.list[k].name;
        if (ledger_output_find(&session->problem, name) < 0)
            return fail(session->failure, PICROM_BAD_INPUT,
                        "%s: tolerance.%s: the run was begun without that column; remove this key, "
                        "or start again in another folder",
                        session->source, name);
    }
    return true;
}

bool run_admit(struct run *run)
{
    struct session *session = run->session;
    if (!runs_admit(run, 1)) return false;
    run->record.least_disk = least_disk(run);
    if (!claim_folder(&run->record, session) || !has_tolerated_outputs(session)) return false;
    if (run->record.bookmark.held_out) session->held_out = run->record.bookmark.held_out;
    if (!run->record.resuming || run->record.bookmark.batch == run_own_batch(run)) return true;
    run->batch = run->record.bookmark.batch; /* a resumed run keeps its batch size */
    return session_admit(session, footprint_of(run));
}
