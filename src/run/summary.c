/* What summary.json and the printed summary say of a run. */
#include "base/machine.h"
#include "input/keys.h"
#include "io/statistics_tables.h"
#include "run.h"

/* The errors on held-out members; NULL if none were measured, or if nothing is approximated. */
static const struct errors *verified(const struct run *run)
{
    const struct errors *errors = &run->verifier.errors;
    return errors->sums.rows && !isnan(errors->state) && !run->history.exact ? errors : NULL;
}

/* Those whose results are the full model's own, if that is true of only some. */
static void list_solved(const struct model *model, picrom_report *report)
{
    struct arena arena = {.backend = model->problem.backend};
    bool *solved = arena_host(&arena, model->problem.ensemble.count, sizeof *solved);
    if (solved) model->type->mark_samples(model, solved);
    report_put(report, "solved_members", cJSON_CreateArray());
    for (int64_t s = 0; solved && s < model->problem.ensemble.count; s++)
        if (solved[s]) report_append(report, "solved_members", cJSON_CreateNumber((double)s));
    arena_free(&arena);
}

void summarise_model(struct run *run, picrom_report *report)
{
    const struct model *model = run->model;
    const struct settings *settings = &run->session->settings;
    const int64_t members = settings->design.members;
    struct text notes = {0};
    run->history = model->type->history ? model->type->history(model)
                                        : (struct history){.full_solves = members, .exact = true};
    session_describe(run->session, report);
    report_number(report, "full_solves", (double)run->history.full_solves);
    if (run->history.exact_samples && !run->history.exact) list_solved(model, report);
    text_add(&report->text, "%s: %s", settings->name, run->traits->name);
    if (model->type->summarise) model->type->summarise(model, report, &notes);
    text_add(&report->text, ", %lld member%s, %lld particles, %lld steps, on ", (long long)members,
             members == 1 ? "" : "s", (long long)settings->plasma.particles,
             (long long)settings->schedule.steps);
    session_name_backend(run->session, &report->text);
    text_add(&report->text, "%s", text_string(&notes));
    report->text.failed |= notes.failed;
    text_free(&notes);
}

void summarise_outputs(const struct run *run, const struct ledger *ledger, const char *section,
                       bool warns, picrom_report *report)
{
    struct session *session = run->session;
    ledger_report(
        ledger,
        (struct ledger_report){&session->settings.quantities, section,
                               warns ? &session->warnings : NULL, run->traits->method.tolerance,
                               run->traits->type->train ? "lower tolerance, or set model to \"fom\""
                                                        : run->traits->remedy},
        report);
}

static void describe_verified(const struct run *run, picrom_report *report)
{
    const struct errors *errors = verified(run);
    if (run->traits->exact) return;
    if (!errors && !run->history.exact) {
        if (!run->comparing)
            text_add(&report->text, "  the error was not measured, as no member was held out; "
                                    "`picrom compare` measures it\n");
        return;
    }
    report_put(report, "verified.members", cJSON_CreateArray());
    if (!errors) {
        report_number(report, "verified.state_final", 0);
        report_number(report, "verified.field_energy", 0);
        for (int64_t j = 0; j < diagnostic_count(run->session->problem.columns); j++)
            report_number(report,
                          path_within("verified", "columns",
                                      diagnostic_name(run->session->problem.columns, j).text)
                              .text,
                          0);
        text_add(&report->text, "  every member was solved in full, so nothing is approximated\n");
        return;
    }
    for (int64_t k = 0; k < errors->sums.rows; k++)
        report_append(report, "verified.members",
                      cJSON_CreateNumber((double)run->verifier.members[k]));
    text_add(&report->text, "verified on %lld held-out member%s:\n", (long long)errors->sums.rows,
             errors->sums.rows == 1 ? "" : "s");
    errors_report(errors, "verified", report);
    summarise_outputs(run, &run->verifier.ledger, "verified", !run->comparing, report);
}

void summarise_solving(const struct run *run, double began, picrom_report *report)
{
    const int64_t batches = ceil_div(run->session->settings.design.members, run_own_batch(run));
    const struct loop_seconds seconds = run->seconds;
    const double setup =
        wall_seconds() - began - seconds.solve - seconds.output - run->verifier.seconds;
    if (batches > 1)
        text_add(&report->text, "  in %lld batches, to fit in memory\n", (long long)batches);
    report_number(report, "batches", (double)batches);
    report_number(report, "seconds.setup", setup);
    report_number(report, "seconds.solve", seconds.solve);
    report_number(report, "seconds.output", seconds.output);
    text_add(&report->text, "  %s solving, %s set-up, %s output", duration(seconds.solve).text,
             duration(setup).text, duration(seconds.output).text);
    if (run->verifier.seconds > 0)
        text_add(&report->text, ", %s verifying", duration(run->verifier.seconds).text);
    text_add(&report->text, "\n");
    describe_verified(run, report);
    const char *note = statistics_tables_note(&run->session->settings);
    if (note) report_string(report, "statistics_note", note);
}

/* Whether the held-out members are enough, and far enough within the tolerance, to speak for all.
 */
static bool is_evident(const struct run *run, const struct errors *errors, double tolerance)
{
    const int64_t known =
        errors->sums.rows + (run->history.exact_samples ? run->history.full_solves : 0);
    return run->comparing || known >= run->session->settings.design.members ||
           (errors->sums.rows >= FEWEST_HELD_OUT && errors_confirm(errors, tolerance));
}

void summarise_verdict(const struct run *run, picrom_report *report)
{
    const struct settings *settings = &run->session->settings;
    const double tolerance = settings->method.tolerance;
    if (!isfinite(tolerance)) return;
    const struct errors *errors = run->comparing ? &run->comparison.errors : verified(run);
    const double error = errors ? errors_of_energy(errors) : run->history.exact ? 0 : NAN;
    report_number(report, "tolerance", tolerance);
    const bool met = error <= tolerance && (!errors || is_evident(run, errors, tolerance));
    report_put(report, "tolerance_met", cJSON_CreateBool(met));
    if (met)
        text_add(&report->text, "the tolerance of %g is met\n", tolerance);
    else if (error <= tolerance)
        text_add(&run->session->warnings,
                 "the tolerance of %g is not confirmed: %lld held-out members are off by %.2g, "
                 "which leaves doubt of the "
                 "others; raise verify.members, or use `picrom compare`\n",
                 tolerance, (long long)errors->sums.rows, error);
    else if (isnan(error))
        text_add(&run->session->warnings,
                 "the tolerance of %g is not confirmed, as no held-out member was measured; use "
                 "`picrom compare`\n",
                 tolerance);
    else
        text_add(&run->session->warnings,
                 "the tolerance of %g is missed: the field energy is off by %.2g; %s\n", tolerance,
                 error, run->traits->remedy);
}
