/* The command that solves a case and writes its folder. */
#include "base/hdf5_lock.h"
#include "base/machine.h"
#include "commands.h"
#include "estimate.h"
#include "summary.h"

static void tell_of_resuming(const struct run *run, picrom_report *report)
{
    const struct context *context = run->context;
    const double time = time_at(&context->settings.schedule, run->claim.point.step);
    if (run->claim.point.rows) {
        report_number(report, "resumed_at", time);
        text_add(&report->text, "resumed at time %s\n", exact(time).text);
    } else if (run->claim.resuming) {
        text_add(&report->text, "resumed with the solves made so far\n");
    } else if (context->options.resume) {
        text_add(&report->text, "there was no checkpoint, so the run started from the beginning\n");
    }
    text_add(&report->text, "%s", text_string(&context->kept));
}

/* What the full model would take for all members. The held-out ones tell that best, unless they are
 * too few to keep the back end busy. A short trial errs on the slow side too, so the lower counts.
 */
static double full_seconds(const struct run *run)
{
    struct context *context = run->context;
    const struct backend *backend = context->problem.backend;
    const int64_t held_out = run->accuracy.measured.count;
    if (!held_out) return estimate_full_solve(context);
    const double scaled =
        run->verify_full_seconds * (double)context->settings.design.members / (double)held_out;
    const bool idle = backend->own_memory > 0 || held_out < 2 * (int64_t)backend->threads;
    return all_max(&context->comm, idle) > 0 ? fmin(scaled, estimate_full_solve(context)) : scaled;
}

/* A run that chose its own size says how much quicker than the full model that was. */
static void summarise_gain(const struct run *run, picrom_report *report)
{
    const double seconds = wall_seconds() - run->began - run->accuracy_seconds;
    if (!run->traits->chosen || run->traits->gives_curves || run->claim.resuming || run->lost)
        return;
    const double full = full_seconds(run);
    report_number(report, "seconds.fom_estimate", full);
    text_add(&report->text, "the run took %s, and fom would take about %s", duration(seconds).text,
             duration(full).text);
    if (full > 2 * seconds)
        text_add(&report->text, ": this was %.0f times as quick", full / seconds);
    if (full < seconds) text_add(&report->text, ": for so few members, set model to \"fom\"");
    text_add(&report->text, "\n");
}

void command_run(struct context *context, const struct request *request UNUSED,
                 picrom_report *report)
{
    struct run run = {context, .traits = &context->traits};
    add_usual_observers(&run);
    hdf5_enter();
    if (run_admit(&run, NULL)) {
        tell_of_resuming(&run, report);
        run_solve(&run);
        finish_and_summarise(&run, report);
    }
    if (!context->failure->status) {
        report_number(report, "seconds.verify", run.verify_seconds);
        summarise_verdict(&run, NULL, report);
        summarise_gain(&run, report);
        report_warnings(report, &context->warnings);
        claim_conclude(&run.claim, report);
    }
    run_release(&run);
    hdf5_leave();
}
