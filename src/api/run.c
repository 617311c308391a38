#include "run.h"

#include "base/machine.h"
#include "bound_table.h"
#include "comparison.h"
#include "io/tables.h"
#include "models/reduced.h"

struct run {
    struct session *session;
    bool comparing;
    int64_t batch,
        first; /* the full model's members at once, and the first of those being solved */
    struct march_seconds seconds;
    struct matrix table;
    struct comparison comparison;
    struct folder folder;
    struct tables tables;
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

struct footprint run_footprint(struct session *session)
{
    return plan_run(&(struct run){.session = session});
}

static bool admit(struct run *run)
{
    struct session *session = run->session;
    if (run->comparing && session->settings.model == MODEL_FOM)
        return fail(session->failure, PICROM_BAD_INPUT,
                    "%s: model: is \"fom\", which is what compare measures against; add --set "
                    "model=hrom, or rom",
                    session->source);
    return session_admit(session, plan_run(run));
}

static void write_rows(void *context, const struct stop *stop)
{
    struct run *run = context;
    if (stop->output) tables_add(&run->tables, stop->model, stop->diagnostics, run->first);
    if (run->comparing) comparison_record(&run->comparison, stop);
    if (stop->comparison && run->bounds.stream) bound_table_add(&run->bounds, stop->model);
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

/* The members from run->first on, as far as the model takes them at once. */
static void solve_batch(struct run *run, picrom_report *report)
{
    struct session *session = run->session;
    const struct spelling name = word_at(MODEL_WORDS, (int)session->settings.model);
    const int64_t all = session->problem.ensemble.count,
                  count = least(own_batch(run), all - run->first);
    struct problem part = session->problem;
    part.ensemble = ensemble_slice(part.ensemble, run->first, count);
    struct model *model = model_create(session->settings.model, &part);
    if (!model) return;
    const struct march march = {.session = session,
                                .comparing = run->comparing,
                                .table = run->table,
                                .first = run->first,
                                .visit = write_rows,
                                .context = run,
                                .phase = name.text,
                                .done = (double)run->first / (double)all,
                                .share = (double)count / (double)all};
    march_to_end(&march, model, &run->seconds);
    if (run->first + count == all) describe_model(session, model, report);
    model_destroy(model);
}

static void solve(struct run *run, picrom_report *report, double began)
{
    struct session *session = run->session;
    const int64_t members = session->settings.derived.members,
                  batches = pieces(members, own_batch(run));
    store_case(&run->folder, &session->settings);
    run->tables = tables_open(&run->folder, session->problem.ensemble);
    if (run->comparing && session->settings.output.eim_bound)
        run->bounds = bound_table_open(&run->folder);
    session_progress(session, "set-up", 0);
    for (; run->first < members && !session->failure->status; run->first += own_batch(run))
        solve_batch(run, report);
    tables_close(&run->tables);
    file_close(&run->bounds);
    if (batches > 1) {
        tables_interleave(&run->folder, &session->settings, run->batch);
        text_add(&report->text, "  in %lld batches, to fit in memory\n", (long long)batches);
    }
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
    comparison_solve(&run->comparison, run->table, &run->folder);
    if (run->session->failure->status) return;
    comparison_report(&run->comparison, &run->folder, report);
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
    if (!arena_ready(&session->arena) ||
        !folder_open(&run->folder, session->options.out, session->settings.name,
                     session->options.overwrite, session->failure))
        return;
    solve(run, report, began);
    const double solved = wall_seconds();
    if (run->comparing) compare(run, report);
    report_number(report, "seconds.verify", run->comparing ? wall_seconds() - solved : 0);
    report_number(report, "seconds.total", wall_seconds() - began);
    if (!run->comparing && session->settings.model != MODEL_FOM)
        text_add(&report->text, "  the error was not measured; `picrom compare` does that\n");
    report_warnings(report, &session->warnings);
    text_add(&report->text, "results are in %s\n", text_string(&run->folder.path));
    folder_store(&run->folder, "summary.json", report_print(report));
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
    folder_close(&run.folder);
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
