#include "run.h"

#include "base/machine.h"
#include "bound_table.h"
#include "comparison.h"
#include "io/tables.h"
#include "models/reduced.h"

struct run {
    struct session *session;
    bool comparing;
    int64_t batch; /* of the full model, when comparing */
    struct matrix table;
    struct comparison comparison;
    struct folder folder;
    struct tables tables;
    struct file bounds;
};

static void run_allocate(struct run *run, struct arena *arena)
{
    const struct settings *settings = &run->session->settings;
    run->table = arena_host_matrix(arena, settings->derived.members, diagnostic_count(settings));
    if (run->comparing) comparison_create(&run->comparison, arena, run->session, run->batch);
}

static struct footprint footprint_of(struct run *run)
{
    struct problem problem = run->session->problem;
    struct arena plan = {.backend = problem.backend, .planning = true};
    run_allocate(run, &plan);
    struct footprint model = model_footprint(problem.settings->model, &problem);
    if (run->comparing && problem.settings->output.eim_bound)
        model.host += bound_table_bytes(&problem);
    if (run->comparing) { /* one model after the other */
        problem.ensemble.count = run->batch;
        const struct footprint full = model_footprint(MODEL_FOM, &problem);
        model = (struct footprint){fmax(model.host, full.host), fmax(model.backend, full.backend)};
    }
    return footprint_sum(plan.bytes, model);
}

struct footprint run_footprint(struct session *session)
{
    return footprint_of(&(struct run){.session = session});
}

static bool admit(struct run *run)
{
    struct session *session = run->session;
    if (run->comparing && session->settings.model == MODEL_FOM)
        return fail(session->failure, PICROM_BAD_INPUT,
                    "%s: model: is \"fom\", which is what compare measures against; add --set "
                    "model=hrom, or rom",
                    session->source);
    run->batch = comparison_batch(&session->problem);
    while (run->comparing && run->batch > 1 && session_spare(session, footprint_of(run)) < 0)
        run->batch = run->batch * 3 / 4;
    return session_admit(session, footprint_of(run));
}

static void write_rows(void *context, const struct stop *stop)
{
    struct run *run = context;
    if (stop->output) tables_add(&run->tables, stop->model, stop->diagnostics);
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

/* Returns the seconds of solving. */
static double solve(struct run *run, picrom_report *report, double began)
{
    struct session *session = run->session;
    const struct spelling name = word_at(MODEL_WORDS, (int)session->settings.model);
    store_case(&run->folder, &session->settings);
    run->tables = tables_open(&run->folder, session->problem.ensemble);
    if (run->comparing && session->settings.output.eim_bound)
        run->bounds = bound_table_open(&run->folder);
    session_progress(session, "set-up", 0);
    struct model *model = model_create(session->settings.model, &session->problem);
    const double setup = wall_seconds() - began;
    struct march_seconds seconds = {0};
    if (model) {
        seconds = march_to_end(&(struct march){.session = session,
                                               .comparing = run->comparing,
                                               .table = run->table,
                                               .visit = write_rows,
                                               .context = run,
                                               .phase = name.text,
                                               .share = 1},
                               model);
        describe_model(session, model, report);
    }
    model_destroy(model);
    tables_close(&run->tables);
    file_close(&run->bounds);
    report_number(report, "seconds.setup", setup);
    report_number(report, "seconds.solve", seconds.solve);
    report_number(report, "seconds.output", seconds.output);
    text_add(&report->text, "  %.3g s solving, %.3g s set-up, %.3g s output\n", seconds.solve,
             setup, seconds.output);
    return seconds.solve;
}

static void compare(struct run *run, picrom_report *report, double solve_seconds)
{
    comparison_solve(&run->comparison, run->table, &run->folder);
    if (run->session->failure->status) return;
    comparison_report(&run->comparison, &run->folder, report);
    const double full = run->comparison.seconds.solve;
    report_number(report, "seconds.full_solve", full);
    report_number(report, "speedup", full / solve_seconds);
    text_add(&report->text, "  speed-up            %.3g, against %.3g s for fom\n",
             full / solve_seconds, full);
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
    const double solve_seconds = solve(run, report, began), solved = wall_seconds();
    if (run->comparing) compare(run, report, solve_seconds);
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
