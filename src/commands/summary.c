#include "summary.h"

#include "accuracy/errors/listing.h"
#include "base/machine.h"

/* The errors on held-out members; NULL if none were measured, or if nothing is approximated. */
static const struct errors *verified(const struct run *run)
{
    const struct errors *errors = &run->accuracy.errors;
    return errors->sums.rows && !isnan(errors->state) && !run->history.exact ? errors : NULL;
}

/* Those whose results are the full model's own, if that is true of only some. */
static void list_solved(const struct run *run, picrom_report *report)
{
    report_put(report, "solved_members", cJSON_CreateArray());
    for (int64_t s = 0; s < run->context->problem.ensemble.count; s++)
        if (run->solved[s]) report_append(report, "solved_members", cJSON_CreateNumber((double)s));
}

static void summarise_model(const struct run *run, picrom_report *report)
{
    const struct model *model = run->model;
    const struct settings *settings = &run->context->settings;
    const struct discretisation *d = model->problem.discretisation;
    const int64_t members = settings->design.members;
    struct text notes = {0};
    context_describe(run->context, run->traits->name, report);
    report_number(report, "full_solves", (double)run->history.full_solves);
    if (run->history.exact_samples && !run->history.exact) list_solved(run, report);
    text_add(&report->text, "%s: %s", settings->name, run->traits->name);
    if (model->type->summarise) model->type->summarise(model, report, &notes);
    text_add(&report->text, ", %lld member%s, %lld %s, %lld steps, on ", (long long)members,
             members == 1 ? "" : "s", (long long)d->size, d->solver->size_name,
             (long long)settings->schedule.steps);
    context_name_backend(run->context, &report->text);
    text_add(&report->text, "%s", text_string(&notes));
    report->text.failed |= notes.failed;
    text_free(&notes);
}

void summarise_outputs(const struct run *run, const struct measured_errors *measured,
                       const char *section, bool warns, picrom_report *report)
{
    const struct listing_style style = {
        section, warns ? &run->context->warnings : NULL, &run->traits->tolerances,
        run->traits->output_remedy ? run->traits->output_remedy : run->traits->remedy,
        run->traits->chosen ? &run->omissions : NULL};
    list_errors(measured, style, report);
}

static void describe_verified(const struct run *run, picrom_report *report)
{
    const struct errors *errors = verified(run);
    if (!run->traits->remedy) return; /* it has no error to speak of */
    if (!errors && !run->history.exact) {
        if (!run->context->problem.comparing)
            text_add(&report->text, "  the error was not measured, as no member was held out; "
                                    "`picrom compare` measures it\n");
        return;
    }
    report_put(report, "verified.members", cJSON_CreateArray());
    if (!errors) {
        report_number(report, "verified.state_final", 0);
        report_number(report, "verified.field_energy", 0);
        const struct problem *problem = &run->context->problem;
        for (int64_t j = 0; j < output_count(problem->columns, problem->quantities); j++) {
            const struct output_name name = output_name(problem->columns, problem->quantities, j);
            report_number(report, path_within("verified", "columns", name.text).text, 0);
        }
        text_add(&report->text, "  every member was solved in full, so nothing is approximated\n");
        return;
    }
    for (int64_t k = 0; k < errors->sums.rows; k++)
        report_append(report, "verified.members",
                      cJSON_CreateNumber((double)run->accuracy.members[k]));
    text_add(&report->text, "verified on %lld held-out member%s:\n", (long long)errors->sums.rows,
             errors->sums.rows == 1 ? "" : "s");
    errors_report(errors, "verified", report);
    summarise_outputs(run, &run->accuracy.measured, "verified", !run->context->problem.comparing,
                      report);
}

static void summarise_seconds(const struct run *run, picrom_report *report)
{
    const int64_t batches = ceil_div(run->context->settings.design.members, run_batch(run));
    const struct loop_seconds seconds = run->seconds;
    const double setup = wall_seconds() - run->began - seconds.solve - seconds.output -
                         run->verify_seconds - run->fit_seconds - run->accuracy_seconds;
    if (batches > 1)
        text_add(&report->text, "  in %lld batches, to fit in memory\n", (long long)batches);
    report_number(report, "batches", (double)batches);
    report_number(report, "seconds.setup", setup);
    report_number(report, "seconds.solve", seconds.solve);
    report_number(report, "seconds.output", seconds.output);
    text_add(&report->text, "  %s solving, %s set-up, %s output", duration(seconds.solve).text,
             duration(setup).text, duration(seconds.output).text);
    if (run->traits->type->train) {
        report_number(report, "seconds.fit", run->fit_seconds);
        text_add(&report->text, ", %s fitting", duration(run->fit_seconds).text);
    }
    if (run->verify_seconds > 0)
        text_add(&report->text, ", %s verifying", duration(run->verify_seconds).text);
    text_add(&report->text, "\n");
}

void finish_and_summarise(struct run *run, picrom_report *report)
{
    if (!run->context->failure->status) summarise_model(run, report);
    run_finish(run);
    if (run->context->failure->status) return;
    summarise_seconds(run, report);
    describe_verified(run, report);
    EACH_OBSERVER(run, summarise, report);
}

/* The error of an output over all members in a comparison, and else over the held-out ones. */
static struct output_error measured_error_of(const struct run *run,
                                             const struct comparison *comparison, const char *name)
{
    const struct problem *problem = &run->context->problem;
    const struct errors *errors = comparison ? &comparison->errors : verified(run);
    if (!errors && run->history.exact) return (struct output_error){.compared = 1};
    if (!errors) return (struct output_error){NAN, NAN, .withheld = 1};
    const int64_t output = measured_output_find(problem, name);
    if (output >= output_count(problem->columns, problem->quantities))
        return measured_error(&run->accuracy.measured, output); /* a comparison has no wide ones */
    if (output != FIELD_ENERGY)
        return measured_error(comparison ? &comparison->measured : &run->accuracy.measured, output);
    /* These cover more than the measured errors: all of a large comparison, and an old checkpoint's
     * times.
     */
    const struct ensemble_error energy = errors_of_energy(errors);
    return (struct output_error){energy.error, energy.bound, .compared = errors->sums.rows};
}

static const char *spoken_name(const struct tolerance *tolerance)
{
    return strcmp(tolerance->name, "field_energy") ? tolerance->name : "the field energy";
}

/* Returns whether that tolerance is met, and warns if it is not. */
static bool check_tolerance(const struct run *run, const struct comparison *comparison,
                            const struct tolerance *tolerance)
{
    const int64_t held_out = run->accuracy.errors.sums.rows,
                  known = held_out + (run->history.exact_samples ? run->history.full_solves : 0);
    const bool is_sample =
        !comparison && !run->history.exact && known < run->context->settings.design.members;
    const struct output_error e = measured_error_of(run, comparison, tolerance->name);
    if (output_error_meets(e, tolerance->value, is_sample) &&
        (!is_sample || held_out >= FEWEST_HELD_OUT))
        return true;
    struct text *warnings = &run->context->warnings;
    const char *name = spoken_name(tolerance);
    text_add(warnings, "the tolerance of %g is ", tolerance->value);
    if (e.error > tolerance->value)
        text_add(warnings, "missed: %s is off by %.2g; %s\n", name, e.error, run->traits->remedy);
    else if (!output_error_meets(e, INFINITY, false) && e.invented)
        text_add(warnings, "missed: %lld members got a %s that the full model does not give; %s\n",
                 (long long)e.invented, name, run->traits->remedy);
    else if (isnan(e.error))
        text_add(warnings,
                 "not confirmed, as %s was measured on no held-out member; use `picrom compare`\n",
                 name);
    else
        text_add(warnings,
                 "not confirmed: %s of %lld held-out members is off by %.2g, which leaves doubt of "
                 "the others; raise verify.members, or use `picrom compare`\n",
                 name, (long long)e.compared, e.error);
    return false;
}

static void explain_early_end(const struct run *run, picrom_report *report)
{
    const struct tolerance *lost = run->lost;
    const double time =
        output_time(&run->context->settings.schedule, run->accuracy.measured.end_time - 1);
    report_number(report, "ended_at", time);
    text_add(&run->context->warnings,
             "the tolerance of %g is missed: %s is off by %.2g already, so the run has ended at "
             "time %s; %s\n",
             lost->value, spoken_name(lost), measured_error_of(run, NULL, lost->name).error,
             exact(time).text, run->traits->remedy);
    if (run->context->settings.quantities.count)
        text_add(&report->text,
                 "for the quantities of the times so far, give --resume --set time.end=%s\n",
                 exact(time).text);
}

static void advise_on_resolution(const struct context *context, struct text *text)
{
    const struct solver_errors *errors = &context->solver_errors;
    if (errors->holds_until < time_at(context->problem.schedule, context->problem.schedule->steps))
        text_add(text, ", and holds until time %s", exact(errors->holds_until).text);
    text_add(text, "; ");
    if (context->options.resume && !errors->needed_budget)
        text_add(text, "a resumed run keeps its resolution, so run the case anew\n");
    else if (errors->limiting_knob)
        text_add(text, "leave the %s to picrom too\n", errors->limiting_knob);
    else if (errors->needed_budget && context->problem.plasma->scales.has_cold &&
             context->problem.plasma->scales.has_warm)
        text_add(
            text,
            "give the cold beams a small spread, with which the grid can solve without noise\n");
    else if (errors->needed_budget)
        text_add(text, "raise budget or tolerance, or lower time.end\n");
    else
        text_add(text, "raise tolerance, or set model to \"fom\"\n");
}

/* The same against the Vlasov equation. A model's error counts if it is held to the tolerance. */
static bool check_resolution(const struct run *run, const struct tolerance *tolerance)
{
    struct context *context = run->context;
    const int64_t output =
        output_find(context->problem.columns, context->problem.quantities, tolerance->name);
    if (!context->solver_errors.outputs) return false;
    if (output < 0) {
        text_add(&context->warnings,
                 "the tolerance of %g is not confirmed, as %s is not measured against the Vlasov "
                 "equation; remove it from tolerance, or state the resolution\n",
                 tolerance->value, tolerance->name);
        return false;
    }
    double error = context->solver_errors.outputs[output].error;
    if (isfinite(tolerance_of(&run->traits->tolerances, tolerance->name)))
        error = fmax(error, total_error(run, output));
    if (!(error > tolerance->value)) return true;
    text_add(&context->warnings,
             "the tolerance of %g is missed: %s is off by %.2g against the Vlasov equation",
             tolerance->value, spoken_name(tolerance), error);
    const int64_t quantity = output - diagnostic_count(context->problem.columns);
    if (quantity >= 0 && context->solver_errors.of_spacing[quantity] > error / 2)
        text_add(&context->warnings, "; lower output.every\n");
    else
        advise_on_resolution(context, &context->warnings);
    return false;
}

/* Nothing can be said of a quantity that none of the measured members has. */
static struct tolerances measured_tolerances(const struct context *context, struct tolerances all)
{
    const struct output_error *errors = context->solver_errors.outputs;
    int count = 0;
    for (int k = 0; k < all.count; k++) {
        const int64_t output =
            output_find(context->problem.columns, context->problem.quantities, all.list[k].name);
        if (!context->problem.is_chosen || output < 0 || !errors || !isnan(errors[output].error))
            all.list[count++] = all.list[k];
    }
    all.count = count;
    return all;
}

void summarise_verdict(const struct run *run, const struct comparison *comparison,
                       picrom_report *report)
{
    const bool is_chosen = run->context->problem.is_chosen;
    const struct tolerances *own = &run->traits->tolerances;
    const struct tolerances all = is_chosen ? resolution_tolerances(&run->context->settings) : *own,
                            *tolerances = &all;
    const bool unchecked = !comparison && !run->context->settings.verified_members &&
                           !run->accuracy.measured.count && !run->history.exact;
    report_number(report, "seconds.total",
                  wall_seconds() - run->began +
                      (is_chosen ? run->context->solver_errors.seconds : 0));
    report_omissions(&run->omissions, report);
    if (!tolerances->count || (unchecked && !is_chosen)) return;
    bool met = !run->lost;
    if (!met) explain_early_end(run, report);
    for (int k = 0; k < own->count && !run->lost && !unchecked; k++)
        met &= check_tolerance(run, comparison, &own->list[k]);
    const bool model_meets = met;
    for (int k = 0; k < all.count && is_chosen && model_meets; k++)
        met &= check_resolution(run, &all.list[k]);
    /* No tolerance can be called met by a model that is unchecked, or that is held to none. */
    if (met && (unchecked || (!own->count && !run->history.exact))) return;
    report_put(report, "tolerance", tolerances_json(tolerances));
    report_put(report, "tolerance_met", cJSON_CreateBool(met));
    const struct tolerances measured = measured_tolerances(run->context, all);
    if (!met || !measured.count) return;
    text_add(&report->text, "the tolerance of ");
    tolerances_describe(&measured, &report->text);
    text_add(&report->text, " is met%s\n",
             is_chosen ? "" : ", against the full solver at this resolution");
}
