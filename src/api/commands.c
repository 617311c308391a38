/* The public functions that carry out a command and hand back its report. */
#include "commands/commands.h"
#include "call.h"
#include "store/folder/folder.h"
#include "store/folder/report_files.h"

#include <stdlib.h>

enum { REPORT_FORMAT = 1 };

const char *picrom_version(void) { return PICROM_VERSION; }

/* Enters the call. Returns NULL, with the call failed, if there is no `out` or no memory. */
static picrom_report *begin(struct call *call, picrom_report **out)
{
    call_enter(call);
    picrom_report *report = call_needs(call, out, "out") ? calloc(1, sizeof *report) : NULL;
    if (!report) {
        fail_memory(&call->error);
        return NULL;
    }
    report->json = cJSON_CreateObject();
    report_string(report, "version", PICROM_VERSION);
    report_number(report, "format", REPORT_FORMAT);
    return report;
}

/* Leaves the call, and hands the report to the caller unless the call has failed. */
static picrom_status deliver(struct call *call, picrom_report *report, picrom_report **out,
                             picrom_error *error)
{
    if (report && !report_print(report)) fail_memory(&call->error);
    if (call->error.status) picrom_report_destroy(report);
    if (out) *out = call->error.status ? NULL : report;
    return call_leave(call, error);
}

static picrom_status on_case(void (*command)(struct context *, picrom_report *),
                             enum purpose purpose, const picrom_case *problem,
                             const picrom_options *options, picrom_report **out,
                             picrom_error *error)
{
    struct call call;
    struct context context;
    picrom_report *report = begin(&call, out);
    if (context_open(&context, problem, options, purpose, &call.error) && report)
        command(&context, report);
    context_close(&context, &call.error);
    return deliver(&call, report, out, error);
}

picrom_status picrom_run(const picrom_case *problem, const picrom_options *options,
                         picrom_report **out, picrom_error *error)
{
    return on_case(command_run, FOR_RUN, problem, options, out, error);
}

picrom_status picrom_compare(const picrom_case *problem, const picrom_options *options,
                             picrom_report **out, picrom_error *error)
{
    return on_case(command_run, FOR_COMPARISON, problem, options, out, error);
}

picrom_status picrom_check(const picrom_case *problem, const picrom_options *options,
                           picrom_report **out, picrom_error *error)
{
    return on_case(command_check, FOR_RUN, problem, options, out, error);
}

picrom_status picrom_speedup(const picrom_case *problem, const picrom_sweep *sweep,
                             const picrom_options *options, picrom_report **out,
                             picrom_error *error)
{
    struct call call;
    struct context context;
    picrom_report *report = begin(&call, out);
    call_needs(&call, sweep, "sweep");
    if (context_open(&context, problem, options, FOR_TIMING, &call.error) && report)
        command_speedup(&context, problem, sweep, report);
    context_close(&context, &call.error);
    return deliver(&call, report, out, error);
}

picrom_status picrom_theory(const picrom_case *problem, const picrom_options *options,
                            picrom_report **out, picrom_error *error)
{
    return on_case(command_theory, FOR_ANALYSIS, problem, options, out, error);
}

picrom_status picrom_converge(const picrom_case *problem, const picrom_options *options,
                              picrom_report **out, picrom_error *error)
{
    struct call call;
    struct context context;
    picrom_report *report = begin(&call, out);
    if (context_open(&context, problem, options, FOR_ANALYSIS, &call.error) && report)
        command_converge(&context, problem, report);
    context_close(&context, &call.error);
    return deliver(&call, report, out, error);
}

picrom_status picrom_compare_sweep(const picrom_case *problem, const char *key,
                                   const char *const *values, int count,
                                   const picrom_options *options, picrom_report **out,
                                   picrom_error *error)
{
    struct call call;
    struct context context;
    picrom_report *report = begin(&call, out);
    call_needs(&call, key, "key");
    for (int k = 0; call_needs(&call, values, "values") && k < count; k++)
        call_needs(&call, values[k], "values[k]");
    if (context_open(&context, problem, options, FOR_ANALYSIS, &call.error) && report)
        command_sweep(&context, problem, key, values, count, report);
    context_close(&context, &call.error);
    return deliver(&call, report, out, error);
}

picrom_status picrom_rates(const char *folder, int64_t most_members, int threads,
                           picrom_report **out, picrom_error *error)
{
    struct call call;
    struct context context;
    picrom_report *report = begin(&call, out);
    picrom_case *problem = call_needs(&call, folder, "folder")
                               ? case_read(path_join(folder, CASE_FILE).text, &call.error)
                               : NULL;
    if (context_open(&context, problem, &(picrom_options){.backend = "cpu", .threads = threads},
                     FOR_ANALYSIS, &call.error) &&
        report)
        command_rates(&context, folder, most_members, report);
    context_close(&context, &call.error);
    case_destroy(problem);
    return deliver(&call, report, out, error);
}

picrom_status picrom_predict(const char *folder, const char *members, const char *const *changes,
                             const picrom_options *options, picrom_report **out,
                             picrom_error *error)
{
    struct call call;
    picrom_report *report = begin(&call, out);
    call_needs(&call, folder, "folder");
    call_needs(&call, members, "members");
    command_predict(folder, members, changes, options, report, &call.error);
    return deliver(&call, report, out, error);
}

picrom_status picrom_store_report(const char *folder, const picrom_file *files, int count,
                                  picrom_report **out, picrom_error *error)
{
    struct call call;
    picrom_report *report = begin(&call, out);
    if (call_needs(&call, folder, "folder") && call_needs(&call, files, "files") && report) {
        report_files_store(folder, files, count, &report->text, &call.error);
        report_string(report, "set_aside", text_string(&report->text));
    }
    return deliver(&call, report, out, error);
}

picrom_status picrom_keys(picrom_report **out, picrom_error *error)
{
    struct call call;
    picrom_report *report = begin(&call, out);
    if (report) command_keys(report);
    return deliver(&call, report, out, error);
}

picrom_status picrom_schema(picrom_report **out, picrom_error *error)
{
    struct call call;
    picrom_report *report = begin(&call, out);
    if (report) command_schema(report);
    return deliver(&call, report, out, error);
}

picrom_status picrom_init(const char *name, const char *path, picrom_report **out,
                          picrom_error *error)
{
    struct call call;
    picrom_report *report = begin(&call, out);
    if (report) command_init(name, path, report, &call.error);
    return deliver(&call, report, out, error);
}

picrom_status picrom_info(picrom_report **out, picrom_error *error)
{
    struct call call;
    picrom_report *report = begin(&call, out);
    if (report) command_info(report);
    return deliver(&call, report, out, error);
}

picrom_status picrom_selftest(const picrom_options *options, picrom_report **out,
                              picrom_error *error)
{
    struct call call;
    picrom_report *report = begin(&call, out);
    if (report) command_selftest(options ? options : &(picrom_options){0}, report, &call.error);
    return deliver(&call, report, out, error);
}
