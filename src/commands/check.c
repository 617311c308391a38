/* The command that says what a run would take, and solves nothing. */
#include "base/machine.h"
#include "commands.h"
#include "estimate.h"
#include "observers/observers.h"

#include <stdlib.h>

static void describe_time(struct context *context, picrom_report *report)
{
    const struct estimate estimate = estimate_run(context);
    report_number(report, "seconds", estimate.seconds);
    report_number(report, "fom_seconds", estimate.fom_seconds);
    text_add(&report->text, "time: roughly %s", duration(estimate.seconds).text);
    if (context->traits.remedy)
        text_add(&report->text, ", against %s for fom", duration(estimate.fom_seconds).text);
    text_add(&report->text, "\n");
    /* A model that trains solves all members by itself if that is quicker. */
    if (estimate.fom_seconds < estimate.seconds && !context->traits.type->train)
        text_add(
            &context->warnings,
            "fom would likely be quicker, and has no reduction error; consider --set model=fom\n");
}

/* The dimension of the initial states' span is known only once they are loaded, so the device
 * memory is given as a range. */
static void describe_device_memory(const struct context *context, double planned,
                                   picrom_report *report)
{
    const double workspace = context->problem.backend->card.workspace_bytes,
                 growth = context->traits.largest_growth
                              ? context->traits.largest_growth(&context->problem)
                              : 0,
                 usual = workspace + planned, allowed = workspace + context->device_limit,
                 peak = fmin(usual + growth, allowed);
    report_number(report, "device_memory", peak);
    report_number(report, "usual_device_memory", usual);
    text_add(&report->text, "device memory: %s, ", byte_size(usual).text);
    if (peak > usual)
        text_add(&report->text, "or up to %s if the initial states vary much, ",
                 byte_size(peak).text);
    text_add(&report->text, "of %s allowed\n", byte_size(allowed).text);
}

void command_check(struct context *context, const struct request *request UNUSED,
                   picrom_report *report)
{
    struct run run = {context, .traits = &context->traits};
    add_usual_observers(&run);
    const struct footprint work = runs_plan(&run, 1), needed = context_needs(context, work);
    if (!context_admit(context, work)) return;
    const double memory = needed.host, disk = run_disk(&run);
    cJSON *resolved = case_write(&context->settings);
    char *printed = json_print(resolved);
    report->text.failed |= !printed;
    context_describe(context, run.traits->name, report);
    report_put(report, "case", resolved);
    report_number(report, "memory", memory);
    report_number(report, "disk", disk);

    text_add(&report->text,
             "%smembers: %lld\nsteps: %lld\nmemory: %s, of %s allowed\ndisk: up to %s\n",
             printed ? printed : "", (long long)context->settings.design.members,
             (long long)context->settings.schedule.steps, byte_size(memory).text,
             byte_size(context->limit).text, byte_size(disk).text);
    if (context->device_limit > 0) describe_device_memory(context, needed.backend, report);
    describe_time(context, report);
    text_add(&report->text, "back end: ");
    context_name_backend(context, &report->text);
    report_warnings(report, &context->warnings);
    free(printed);
}
