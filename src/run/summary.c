/* What summary.json and the printed summary say of a run. */
#include "base/machine.h"
#include "io/statistics_tables.h"
#include "run.h"

/* The held-out members and their errors. */
static const struct errors *verified(const struct run *run, const int64_t **members)
{
    const bool searched = run->session->settings.model == MODEL_AUTO;
    const struct errors *errors = searched ? &run->search.errors : &run->verifier.errors;
    if (members) *members = searched ? run->search.held_out : run->verifier.members;
    return errors->sums.rows && !isnan(errors->state) && !run->search.complete ? errors : NULL;
}

static bool is_exact(const struct run *run)
{
    const struct settings *settings = &run->session->settings;
    return settings->model == MODEL_FOM ||
           (!is_low_rank(settings) && run->history.full_solves == settings->design.members);
}

static void describe_model(const struct run *run, picrom_report *report)
{
    const struct settings *settings = &run->session->settings;
    const int64_t members = settings->design.members;
    const int64_t solves =
        settings->model == MODEL_FOM ? members : run->history.full_solves + run->search.repeats;
    session_describe(run->session, report);
    report_number(report, "full_solves", (double)solves);
    text_add(&report->text, "%s: %s", settings->name,
             word_at(MODEL_WORDS, (int)settings->model).text);
    if (is_low_rank(settings)) {
        report_number(report, "rank.initial", (double)settings->method.initial_rank);
        report_number(report, "rank.final", (double)run->history.rank);
        report_string(report, "field_diagnostics",
                      run->history.fits_fields ? "fitted" : "reconstructed");
        text_add(&report->text, " at rank %d", (int)settings->method.initial_rank);
        if (settings->method.adapt.enabled)
            text_add(&report->text, " to %d", (int)run->history.rank);
        if (settings->method.reduction.groups > 1)
            text_add(&report->text, " in %d groups", (int)settings->method.reduction.groups);
    } else if (settings->model != MODEL_FOM) {
        text_add(&report->text, " with %lld full solve%s", (long long)solves,
                 solves == 1 ? "" : "s");
    }
    text_add(&report->text, ", %lld member%s, %lld particles, %lld steps, on ", (long long)members,
             members == 1 ? "" : "s", (long long)settings->plasma.particles,
             (long long)settings->schedule.steps);
    session_name_backend(run->session, &report->text);
    if (run->history.fits_fields)
        text_add(&report->text, "  field diagnostics are fitted from the sample members' fields\n");
    if (settings->model == MODEL_AUTO) search_report(&run->search, report);
}

static void describe_verified(const struct run *run, picrom_report *report)
{
    const int64_t *members;
    const struct errors *errors = verified(run, &members);
    if (run->session->settings.model == MODEL_FOM) return;
    if (!errors && !is_exact(run)) {
        if (!run->comparing)
            text_add(&report->text, "  the error was not measured, as no member was held out; "
                                    "`picrom compare` measures it\n");
        return;
    }
    report_put(report, "verified.members", cJSON_CreateArray());
    if (!errors) {
        report_number(report, "verified.state_final", 0);
        report_number(report, "verified.field_energy", 0);
        text_add(&report->text, "  every member was solved in full, so nothing is approximated\n");
        return;
    }
    for (int64_t k = 0; k < errors->sums.rows; k++)
        report_append(report, "verified.members", cJSON_CreateNumber((double)members[k]));
    text_add(&report->text, "verified on %lld held-out member%s:\n", (long long)errors->sums.rows,
             errors->sums.rows == 1 ? "" : "s");
    errors_report(errors, "verified", report);
}

void summarise_solving(const struct run *run, double began, picrom_report *report)
{
    const int64_t batches = ceil_div(run->session->settings.design.members, run_own_batch(run));
    const struct loop_seconds seconds = run->seconds;
    const double setup =
        wall_seconds() - began - seconds.solve - seconds.output - run->verifier.seconds;
    describe_model(run, report);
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

static const char *remedy(const struct settings *settings)
{
    if (settings->model == MODEL_AUTO) return "raise verify.members, or set model to \"fom\"";
    if (settings->model == MODEL_COLLOCATION)
        return "set model to \"auto\", or raise collocation.nodes";
    return settings->method.adapt.enabled
               ? "set model to \"auto\", or raise reduction.groups or reduction.rank"
               : "set model to \"auto\", or set adapt.enabled, or raise reduction.groups";
}

void summarise_verdict(const struct run *run, picrom_report *report)
{
    const struct settings *settings = &run->session->settings;
    const double tolerance = settings->method.tolerance;
    if (!isfinite(tolerance)) return;
    const struct errors *errors = run->comparing ? &run->comparison.errors : verified(run, NULL);
    const double error = errors ? errors_of_energy(errors) : is_exact(run) ? 0 : NAN;
    report_number(report, "tolerance", tolerance);
    report_put(report, "tolerance_met", cJSON_CreateBool(error <= tolerance));
    if (error <= tolerance)
        text_add(&report->text, "the tolerance of %g is met\n", tolerance);
    else if (isnan(error))
        text_add(&run->session->warnings,
                 "the tolerance of %g is not confirmed, as no held-out member was measured; use "
                 "`picrom compare`\n",
                 tolerance);
    else
        text_add(&run->session->warnings,
                 "the tolerance of %g is missed: the field energy is off by %.2g; %s\n", tolerance,
                 error, remedy(settings));
}
