/* The commands that solve nothing: check, keys and info. */
#include "backends.h"
#include "base/machine.h"
#include "estimate.h"
#include "input/keys.h"
#include "models/lowrank/lift.h"
#include "run.h"

#include <stdlib.h>

const char *picrom_version(void) { return PICROM_VERSION; }

static void describe_time(struct session *session, picrom_report *report)
{
    const struct estimate estimate = estimate_run(session);
    report_number(report, "seconds", estimate.seconds);
    report_number(report, "fom_seconds", estimate.fom_seconds);
    text_add(&report->text, "time: roughly %s", duration(estimate.seconds).text);
    if (session->settings.model != MODEL_FOM)
        text_add(&report->text, ", against %s for fom", duration(estimate.fom_seconds).text);
    text_add(&report->text, "\n");
    if (estimate.fom_seconds < estimate.seconds)
        text_add(
            &session->warnings,
            "fom would likely be quicker, and has no reduction error; consider --set model=fom\n");
}

/* How many vectors the initial states span shows only when they are loaded, so it gives a range. */
static void describe_device_memory(const struct session *session, double planned,
                                   picrom_report *report)
{
    const double workspace = session->problem.backend->card.workspace_bytes,
                 growth =
                     is_low_rank(&session->settings) ? lift_largest_growth(&session->problem) : 0,
                 usual = workspace + planned, allowed = workspace + session->device_limit,
                 peak = fmin(usual + growth, allowed);
    report_number(report, "device_memory", peak);
    report_number(report, "usual_device_memory", usual);
    text_add(&report->text, "device memory: %s, ", byte_size(usual).text);
    if (peak > usual)
        text_add(&report->text, "or up to %s if the initial states vary much, ",
                 byte_size(peak).text);
    text_add(&report->text, "of %s allowed\n", byte_size(allowed).text);
}

static void describe_case(struct session *session, picrom_report *report)
{
    const struct needs needs = run_needs(session);
    const struct footprint work = needs.memory, needed = session_needs(session, work);
    if (!session_admit(session, work)) return;
    const double memory = needed.host, disk = needs.disk;
    cJSON *resolved = case_write(&session->settings);
    char *printed = json_print(resolved);
    report->text.failed |= !printed;
    session_describe(session, report);
    report_put(report, "case", resolved);
    report_number(report, "memory", memory);
    report_number(report, "disk", disk);

    text_add(&report->text,
             "%smembers: %lld\nsteps: %lld\nmemory: %s, of %s allowed\ndisk: up to %s\n",
             printed ? printed : "", (long long)session->settings.design.members,
             (long long)session->settings.schedule.steps, byte_size(memory).text,
             byte_size(session->limit).text, byte_size(disk).text);
    if (session->device_limit > 0) describe_device_memory(session, needed.backend, report);
    describe_time(session, report);
    text_add(&report->text, "back end: ");
    session_name_backend(session, &report->text);
    report_warnings(report, &session->warnings);
    free(printed);
}

picrom_status picrom_check(const picrom_case *problem, const picrom_options *options,
                           picrom_report **out, picrom_error *error)
{
    struct call call;
    struct session session = {0};
    call_enter(&call);
    picrom_report *report = report_create(&call, out);
    if (session_open(&session, problem, options, FOR_RUN, &call.error) && report)
        describe_case(&session, report);
    session_close(&session, &call.error);
    return report_deliver(report, &call, out, error);
}

picrom_status picrom_keys(picrom_report **out, picrom_error *error)
{
    struct call call;
    call_enter(&call);
    picrom_report *report = report_create(&call, out);
    if (report) report_put(report, "keys", cJSON_CreateArray());
    for (const struct key *key = keys; report && key->path; key++) {
        const struct phrase accepts = key_accepts(key);
        const char *fallback = key->fallback ? key->fallback : "required";
        text_add(&report->text, "%s (%s%s)\n    %s%s%s\n    takes %s\n", key->path,
                 key->fallback ? "default " : "", fallback, key->help,
                 key->paper ? "; the paper has " : "", key->paper ? key->paper : "", accepts.text);
        cJSON *entry = cJSON_CreateObject();
        report->text.failed |= !cJSON_AddStringToObject(entry, "key", key->path) ||
                               !cJSON_AddStringToObject(entry, "default", fallback) ||
                               !cJSON_AddStringToObject(entry, "meaning", key->help) ||
                               !cJSON_AddStringToObject(entry, "takes", accepts.text);
        report->text.failed |= !json_append(json_find(report->json, "keys"), entry);
    }
    return report_deliver(report, &call, out, error);
}

static void describe_machine(picrom_report *report)
{
    text_add(&report->text,
             "picrom %s\nref: plain loops on one thread\ncpu: %d threads; instruction sets",
             PICROM_VERSION, default_threads(1));
    report_number(report, "cpu.threads", default_threads(1));
    report_put(report, "cpu.isas", cJSON_CreateArray());
    for (int i = 0; cpu_isa(i); i++) {
        text_add(&report->text, "%s %s", i ? "," : "", cpu_isa(i));
        report->text.failed |=
            !json_append(json_find(report->json, "cpu.isas"), cJSON_CreateString(cpu_isa(i)));
    }
    text_add(&report->text, "\n");
}

static void describe_devices(picrom_report *report)
{
    picrom_error absence = {0};
    report_put(report, "cuda.devices", cJSON_CreateArray());
    for (int device = 0;; device++) {
        struct backend *backend = cuda_open(device, 1, &absence);
        if (!backend) {
            /* Bad input here is the end of the list. */
            if (absence.status != PICROM_BAD_INPUT)
                text_add(&report->text, "cuda: %s\n", absence.message);
            return;
        }
        text_add(&report->text, "cuda: device %d, %s (%s), %s free\n", device, backend->device,
                 backend->isa, byte_size(backend->own_memory).text);
        report->text.failed |= !json_append(json_find(report->json, "cuda.devices"),
                                            cJSON_CreateString(backend->device));
        backend->ops.destroy(backend);
    }
}

picrom_status picrom_info(picrom_report **out, picrom_error *error)
{
    struct call call;
    call_enter(&call);
    picrom_report *report = report_create(&call, out);
    if (report) {
        describe_machine(report);
        describe_devices(report);
    }
    return report_deliver(report, &call, out, error);
}
