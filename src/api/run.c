#include "run.h"

#include "base/machine.h"
#include "bound_table.h"
#include "comparison.h"
#include "io/results.h"
#include "io/snapshots.h"
#include "models/reduced.h"
#include "record.h"

struct run {
    struct session *session;
    bool comparing;
    int64_t batch; /* the full model's members at once */
    struct march_seconds seconds;
    struct matrix table;
    struct comparison comparison;
    struct record record;
    struct file bounds;
};

/* The members that the case's model takes at once. */
static int64_t own_batch(const struct run *run)
{
    const struct settings *settings = &run->session->settings;
    return settings->model == MODEL_FOM ? run->batch : settings->derived.members;
}

static void run_allocate(struct run *run, struct arena *arena)
{
    run->table =
        arena_host_matrix(arena, own_batch(run), diagnostic_count(&run->session->settings));
    if (run->comparing) comparison_create(&run->comparison, arena, run->session, run->batch);
}

static struct footprint footprint_of(struct run *run)
{
    struct problem problem = run->session->problem;
    struct arena plan = {.backend = problem.backend, .planning = true};
    run_allocate(run, &plan);
    problem.ensemble.count = own_batch(run);
    struct footprint model = model_footprint(problem.settings->model, &problem);
    if (run->comparing) { /* one model after the other */
        if (problem.settings->output.eim_bound) model.host += bound_table_bytes(&problem);
        problem.ensemble.count = run->batch;
        const struct footprint full = model_footprint(MODEL_FOM, &problem);
        model = (struct footprint){fmax(model.host, full.host), fmax(model.backend, full.backend)};
    }
    if (run->comparing || problem.settings->output.snapshots.count)
        model = footprint_sum(model, snapshots_footprint(problem.settings));
    return footprint_sum(plan.bytes, model);
}

/* Chooses the batch, and returns the peak memory. */
static struct footprint plan_run(struct run *run)
{
    const struct settings *settings = &run->session->settings;
    run->batch = settings->derived.members;
    if (!run->comparing && session_spare(run->session, footprint_of(run)) >= 0)
        return footprint_of(run);
    /* About a gigabyte fills any device; more would gain nothing. */
    run->batch = least(run->batch, most(64, ((int64_t)1 << 26) / settings->plasma.particles));
    while (run->batch > 1 && session_spare(run->session, footprint_of(run)) < 0)
        run->batch = run->batch * 3 / 4;
    return footprint_of(run);
}

struct needs run_needs(struct session *session)
{
    const struct settings *settings = &session->settings;
    struct run run = {.session = session};
    struct needs needs = {.memory = plan_run(&run)};
    /* A new checkpoint is whole before it replaces the old one. */
    needs.disk = tables_size(settings) + results_size(settings) + snapshots_size(settings) +
                 2 * checkpoint_size(settings, run.batch);
    return needs;
}

static bool admit(struct run *run)
{
    struct session *session = run->session;
    if (run->comparing && session->settings.model == MODEL_FOM)
        return fail(session->failure, PICROM_BAD_INPUT,
                    "%s: model: is \"fom\", which is what compare measures against; add --set "
                    "model=hrom, or rom",
                    session->source);
    if (session->options.resume && (run->comparing || session->options.overwrite))
        return fail(session->failure, PICROM_BAD_INPUT, "--resume: %s",
                    run->comparing ? "compare keeps no checkpoints; start it again with --overwrite"
                                   : "does not go with --overwrite; give one of them");
    if (!session_admit(session, plan_run(run)) || !record_open(&run->record, session)) return false;
    if (!run->record.resuming || run->record.bookmark.batch == own_batch(run)) return true;
    run->batch = run->record.bookmark.batch; /* it goes on in the batches that it began with */
    return session_admit(session, footprint_of(run));
}

static void write_rows(void *context, const struct stop *stop)
{
    struct run *run = context;
    record_add(&run->record, stop);
    if (run->comparing) comparison_record(&run->comparison, stop);
    if (stop->comparison && run->bounds.stream) bound_table_add(&run->bounds, stop->model);
}

static void save(void *context, struct model *model, bool last)
{
    record_save(&((struct run *)context)->record, model, last);
}

static void describe_model(const struct session *session, const struct model *model,
                           picrom_report *report)
{
    const struct settings *settings = &session->settings;
    const struct spelling name = word_at(MODEL_WORDS, (int)settings->model);
    const bool reduced = settings->model != MODEL_FOM;
    session_describe(session, report);
    report_number(report, "full_solves",
                  (double)(reduced ? reduced_full_solves(model) : settings->derived.members));
    text_add(&report->text, "%s: %s", settings->name, name.text);
    if (reduced) {
        report_number(report, "rank.initial", (double)settings->derived.rank);
        report_number(report, "rank.final", (double)reduced_state(model)->rank);
        report_string(report, "field_diagnostics",
                      reduced_fits_fields(model) ? "fitted" : "reconstructed");
        text_add(&report->text, " at rank %d", (int)settings->derived.rank);
        if (settings->adapt.enabled)
            text_add(&report->text, " to %d", (int)reduced_state(model)->rank);
    }
    text_add(&report->text, ", %lld member%s, %lld particles, %lld steps, on ",
             (long long)settings->derived.members, settings->derived.members == 1 ? "" : "s",
             (long long)settings->plasma.particles, (long long)settings->derived.steps);
    session_name_backend(session, &report->text);
    if (reduced && reduced_fits_fields(model))
        text_add(&report->text, "  field diagnostics are fitted from the sample members' fields\n");
}

/* The members from the bookmark's first on, as far as the model takes them at once. */
static void solve_batch(struct run *run, picrom_report *report, bool resumed)
{
    struct session *session = run->session;
    const struct spelling name = word_at(MODEL_WORDS, (int)session->settings.model);
    const int64_t all = session->problem.ensemble.count, first = run->record.bookmark.first,
                  count = least(own_batch(run), all - first);
    struct problem part = session->problem;
    part.ensemble = ensemble_slice(part.ensemble, first, count);
    struct model *model = model_create(session->settings.model, &part);
    if (!model) return;
    if (resumed) {
        checkpoint_load(&run->record.folder, model);
        record_start(&run->record);
    }
    const struct march march = {.session = session,
                                .comparing = run->comparing,
                                .resumed = resumed,
                                .table = run->table,
                                .first = first,
                                .visit = write_rows,
                                .pause = run->comparing ? NULL : save,
                                .context = run,
                                .phase = name.text,
                                .done = (double)first / (double)all,
                                .share = (double)count / (double)all};
    march_to_end(&march, model, &run->seconds);
    if (first + count == all) describe_model(session, model, report);
    model_destroy(model);
}

static void describe_resuming(const struct run *run, picrom_report *report)
{
    const double time = time_at(&run->session->settings, run->record.bookmark.step);
    if (run->record.resuming) {
        report_number(report, "resumed_at", time);
        text_add(&report->text, "resumed at time %s\n", exact(time).text);
    } else if (run->session->options.resume) {
        text_add(&report->text, "there was no checkpoint, so the run started from the beginning\n");
    }
}

static void solve(struct run *run, picrom_report *report, double began)
{
    struct session *session = run->session;
    struct record *record = &run->record;
    const int64_t members = session->settings.derived.members,
                  batches = pieces(members, own_batch(run));
    describe_resuming(run, report);
    record->bookmark.batch = own_batch(run);
    if (!record->resuming) record_start(record);
    if (run->comparing && session->settings.output.eim_bound)
        run->bounds = bound_table_open(&record->folder);
    session_progress(session, "set-up", 0);
    for (bool resumed = record->resuming;
         record->bookmark.first < members && !session->failure->status; resumed = false) {
        solve_batch(run, report, resumed);
        record->bookmark.first += own_batch(run);
        record->bookmark.rows = 0;
    }
    record_finish(record);
    file_close(&run->bounds);
    if (batches > 1)
        text_add(&report->text, "  in %lld batches, to fit in memory\n", (long long)batches);
    const struct march_seconds seconds = run->seconds;
    const double setup = wall_seconds() - began - seconds.solve - seconds.output;
    report_number(report, "batches", (double)batches);
    report_number(report, "seconds.setup", setup);
    report_number(report, "seconds.solve", seconds.solve);
    report_number(report, "seconds.output", seconds.output);
    text_add(&report->text, "  %s solving, %s set-up, %s output\n", duration(seconds.solve).text,
             duration(setup).text, duration(seconds.output).text);
}

static void compare(struct run *run, picrom_report *report)
{
    comparison_solve(&run->comparison, run->table, &run->record.folder);
    if (run->session->failure->status) return;
    comparison_report(&run->comparison, &run->record.folder, report);
    const double full = run->comparison.seconds.solve, speedup = full / run->seconds.solve;
    report_number(report, "seconds.full_solve", full);
    report_number(report, "speedup", speedup);
    text_add(&report->text, "  speed-up            %.3g, against %s for fom\n", speedup,
             duration(full).text);
}

static void execute(struct run *run, picrom_report *report)
{
    struct session *session = run->session;
    const double began = wall_seconds();
    if (!admit(run)) return;
    run_allocate(run, &session->arena);
    if (!arena_ready(&session->arena)) return;
    solve(run, report, began);
    const double solved = wall_seconds();
    if (run->comparing) compare(run, report);
    report_number(report, "seconds.verify", run->comparing ? wall_seconds() - solved : 0);
    report_number(report, "seconds.total", wall_seconds() - began);
    if (!run->comparing && session->settings.model != MODEL_FOM)
        text_add(&report->text, "  the error was not measured; `picrom compare` does that\n");
    report_warnings(report, &session->warnings);
    text_add(&report->text, "results are in %s\n", text_string(&run->record.folder.path));
    folder_store(&run->record.folder, "summary.json", report_print(report));
}

static picrom_status command(bool comparing, const picrom_case *problem,
                             const picrom_options *options, picrom_report **out,
                             picrom_error *error)
{
    struct call call;
    struct session session = {0};
    struct run run = {.session = &session, .comparing = comparing};
    call_enter(&call);
    picrom_report *report = report_create(&call, out);
    if (report && session_open(&session, problem, options, &call.error)) execute(&run, report);
    folder_close(&run.record.folder);
    session_close(&session, &call.error);
    return report_deliver(report, &call, out, error);
}

picrom_status picrom_run(const picrom_case *problem, const picrom_options *options,
                         picrom_report **out, picrom_error *error)
{
    return command(false, problem, options, out, error);
}

picrom_status picrom_compare(const picrom_case *problem, const picrom_options *options,
                             picrom_report **out, picrom_error *error)
{
    return command(true, problem, options, out, error);
}
