/* The memory and the disk that a run needs, and the batches that make it fit. */
#include "run.h"

#include "io/results.h"
#include "io/statistics_tables.h"
#include "models/surrogate/auto.h"
#include "snapshots.h"
#include "verify/bound_table.h"

int64_t run_own_batch(const struct run *run)
{
    const struct settings *settings = &run->session->settings;
    return settings->model == MODEL_FOM ? run->batch : settings->design.members;
}

int64_t run_held_out(const struct run *run)
{
    const struct settings *s = &run->session->settings;
    return s->model == MODEL_FOM || s->model == MODEL_AUTO
               ? 0
               : min64(s->method.verify.members, s->design.members);
}

void run_allocate(struct run *run, struct arena *arena)
{
    const struct settings *settings = &run->session->settings;
    run->table = arena_host_matrix(arena, run_own_batch(run), diagnostic_count(&settings->columns));
    if (!run->comparing) return;
    run->comparison = comparison_create(arena, &run->session->problem, run->batch,
                                        is_low_rank(settings) ? factor_columns(settings) : 0);
    run->epsilon_rank =
        epsilon_rank_create(arena, &run->session->problem, min64(run->batch, MOST_RANKED_MEMBERS));
}

static struct footprint footprint_of(const struct run *run)
{
    struct problem problem = run->session->problem;
    const struct settings *settings = problem.settings;
    struct arena plan = {.backend = problem.backend, .planning = true};
    run_allocate(
        &(struct run){.session = run->session, .comparing = run->comparing, .batch = run->batch},
        &plan);
    plan.bytes = footprint_sum(plan.bytes, verifier_footprint(&problem, run_held_out(run)));
    problem.ensemble.count = run_own_batch(run);
    struct footprint model = model_footprint(settings->model, &problem);
    if (run->comparing && settings->output.eim_bound)
        model.host += bound_table_bytes(&problem, &settings->method);
    if (run->comparing || settings->model == MODEL_AUTO) {
        problem.ensemble.count = run->batch;
        const struct footprint full = model_footprint(MODEL_FOM, &problem);
        model = is_low_rank(settings) ? footprint_larger(model, full) : footprint_sum(model, full);
    }
    if (run->comparing || settings->schedule.snapshots.count)
        model = footprint_sum(model, snapshots_footprint(&run->session->problem));
    return footprint_sum(
        plan.bytes,
        footprint_larger(model, (struct footprint){.host = statistics_tables_memory(settings)}));
}

/* Chooses the batch, and returns the peak memory. */
static struct footprint plan_run(struct run *run)
{
    const struct settings *settings = &run->session->settings;
    run->batch = settings->design.members;
    if (!run->comparing && settings->model != MODEL_AUTO &&
        session_spare(run->session, footprint_of(run)) >= 0)
        return footprint_of(run);
    /* About a gigabyte fills any device; more would gain nothing. */
    run->batch = min64(run->batch, max64(64, ((int64_t)1 << 26) / settings->plasma.particles) *
                                       run->session->comm.link.count);
    while (run->batch > 1 && session_spare(run->session, footprint_of(run)) < 0)
        run->batch = run->batch * 3 / 4;
    return footprint_of(run);
}

static double checkpoint_size(const struct settings *s, int64_t batch)
{
    const struct method *m = &s->method;
    const double particles = (double)s->plasma.particles, members = (double)s->design.members,
                 rank = (double)m->max_rank;
    const double full = 2 * particles + (double)(s->plasma.grid.cells * s->plasma.grid.degree);
    const double followed =
        m->adapt.samples == ALL ? members : (double)max64(m->adapt.samples, m->legendre_functions);
    const double terms = 2 * 256 * 2 * rank * (rank + 1);
    if (s->output.checkpoint_seconds == 0) return 0;
    if (s->model == MODEL_FOM) return sizeof(double) * full * (double)batch;
    if (s->model == MODEL_AUTO) return 0; /* its records count with the search */
    const double held_out = full * (double)min64(m->verify.members, s->design.members),
                 groups = (double)m->reduction.groups;
    if (!is_low_rank(s)) return sizeof(double) * (held_out + full * (double)factor_columns(s) / 2);
    return sizeof(double) * (held_out + 2 * rank * members + groups * (rank * particles + terms) +
                             (m->adapt.enabled ? fmin(members, groups * followed) * full : 0));
}

struct needs run_needs(struct session *session)
{
    const struct settings *settings = &session->settings;
    struct run run = {.session = session};
    struct needs needs = {.memory = plan_run(&run)};
    /* A new checkpoint is whole before it replaces the old one. */
    needs.disk = tables_size(settings) + results_size(settings) +
                 snapshots_size(&session->problem) + statistics_tables_size(settings) +
                 2 * checkpoint_size(settings, run.batch);
    if (settings->model == MODEL_AUTO) needs.disk += 2 * auto_usual_bytes(&session->problem);
    return needs;
}

bool run_admit(struct run *run)
{
    struct session *session = run->session;
    if (run->comparing && session->settings.model == MODEL_FOM)
        return fail(session->failure, PICROM_BAD_INPUT,
                    "%s: model: is \"fom\", which is what compare measures against; add --set "
                    "model=hrom, or rom",
                    session->source);
    if (session->options.resume && (run->comparing || session->options.overwrite))
        return fail(session->failure, PICROM_BAD_INPUT, "--resume: %s",
                    run->comparing ? "compare keeps no checkpoints; choose another folder with "
                                     "--out, or give --overwrite, "
                                     "which deletes this one's results"
                                   : "does not go with --overwrite; give one of them");
    if (run->comparing && !session_divide_particles(session)) return false;
    if (!session_admit(session, plan_run(run)) || !record_open(&run->record, session)) return false;
    if (!run->record.resuming || run->record.bookmark.batch == run_own_batch(run)) return true;
    run->batch = run->record.bookmark.batch; /* it goes on in the batches that it began with */
    return session_admit(session, footprint_of(run));
}
