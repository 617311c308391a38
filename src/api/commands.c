/* The public functions that carry out a command and hand back its report. */
#include "commands/commands.h"
#include "call.h"

#include <stdlib.h>

enum { REPORT_FORMAT = 1 };

const char *picrom_version(void) { return PICROM_VERSION; }

/* A command has one of the two functions. */
struct command {
    command_on_case *on_case;
    enum purpose purpose;
    plain_command *plain;
    bool is_awaited; /* by other processes, so it is called even after a failure */
};

enum {
    RUN_CASE,
    COMPARE,
    SWEEP,
    CHECK,
    SPEEDUP,
    THEORY,
    CONVERGE,
    PREDICT,
    RATES,
    STORE_REPORT,
    KEYS,
    SCHEMA,
    INIT,
    INFO,
    SELFTEST
};

static const struct command commands[] = {
    [RUN_CASE] = {.on_case = command_run, FOR_RUN},
    [COMPARE] = {.on_case = command_compare, FOR_COMPARISON},
    [SWEEP] = {.on_case = command_sweep, FOR_SWEEP},
    [CHECK] = {.on_case = command_check, FOR_RUN},
    [SPEEDUP] = {.on_case = command_speedup, FOR_TIMING},
    [THEORY] = {.on_case = command_theory, FOR_ANALYSIS},
    [CONVERGE] = {.on_case = command_converge, FOR_CONVERGENCE},
    [PREDICT] = {.plain = command_predict, .is_awaited = true},
    [RATES] = {.plain = command_rates},
    [STORE_REPORT] = {.plain = command_store_report},
    [KEYS] = {.plain = command_keys},
    [SCHEMA] = {.plain = command_schema},
    [INIT] = {.plain = command_init},
    [INFO] = {.plain = command_info},
    [SELFTEST] = {.plain = command_selftest},
};

/* Returns NULL, with the call failed, if there is no `out` or no memory. */
static picrom_report *create_report(struct call *call, picrom_report **out)
{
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

/* `missing` names an argument that must not be NULL, but is. */
static picrom_status carry_out(int row, struct request request, const char *missing,
                               picrom_report **out, picrom_error *error)
{
    const struct command *command = &commands[row];
    struct call call;
    call_enter(&call);
    picrom_report *report = create_report(&call, out);
    if (missing) call_needs(&call, NULL, missing);
    if (command->on_case) {
        struct context context;
        if (context_open(&context, request.document, request.options, command->purpose,
                         &call.error))
            command->on_case(&context, &request, report);
        context_close(&context, &call.error);
    } else if (!call.error.status || command->is_awaited) {
        command->plain(&request, report, &call.error);
    }
    if (report && !report_print(report)) fail_memory(&call.error);
    if (call.error.status) picrom_report_destroy(report);
    if (out) *out = call.error.status ? NULL : report;
    return call_leave(&call, error);
}

picrom_status picrom_run(const picrom_case *problem, const picrom_options *options,
                         picrom_report **out, picrom_error *error)
{
    return carry_out(RUN_CASE, (struct request){problem, .options = options}, NULL, out, error);
}

picrom_status picrom_compare(const picrom_case *problem, const picrom_options *options,
                             picrom_report **out, picrom_error *error)
{
    return carry_out(COMPARE, (struct request){problem, .options = options}, NULL, out, error);
}

picrom_status picrom_check(const picrom_case *problem, const picrom_options *options,
                           picrom_report **out, picrom_error *error)
{
    return carry_out(CHECK, (struct request){problem, .options = options}, NULL, out, error);
}

picrom_status picrom_theory(const picrom_case *problem, const picrom_options *options,
                            picrom_report **out, picrom_error *error)
{
    return carry_out(THEORY, (struct request){problem, .options = options}, NULL, out, error);
}

picrom_status picrom_converge(const picrom_case *problem, const picrom_options *options,
                              picrom_report **out, picrom_error *error)
{
    return carry_out(CONVERGE, (struct request){problem, .options = options}, NULL, out, error);
}

picrom_status picrom_speedup(const picrom_case *problem, const picrom_sweep *sweep,
                             const picrom_options *options, picrom_report **out,
                             picrom_error *error)
{
    return carry_out(SPEEDUP, (struct request){problem, options, .sweep = sweep},
                     sweep ? NULL : "sweep", out, error);
}

picrom_status picrom_compare_sweep(const picrom_case *problem, const char *key,
                                   const char *const *values, int count,
                                   const picrom_options *options, picrom_report **out,
                                   picrom_error *error)
{
    const char *missing = values ? NULL : "values";
    for (int k = 0; values && k < count; k++)
        if (!values[k]) missing = "values[k]";
    return carry_out(
        SWEEP, (struct request){problem, options, .name = key, .values = values, .count = count},
        key ? missing : "key", out, error);
}

picrom_status picrom_rates(const char *folder, int64_t most_members, int threads,
                           picrom_report **out, picrom_error *error)
{
    const picrom_options options = {.backend = "cpu", .threads = threads};
    return carry_out(RATES,
                     (struct request){.options = &options, .folder = folder, .count = most_members},
                     folder ? NULL : "folder", out, error);
}

picrom_status picrom_predict(const char *folder, const char *members, const char *const *changes,
                             const picrom_options *options, picrom_report **out,
                             picrom_error *error)
{
    const char *missing = members ? NULL : "members";
    return carry_out(
        PREDICT,
        (struct request){.options = options, .folder = folder, .path = members, .values = changes},
        folder ? missing : "folder", out, error);
}

picrom_status picrom_store_report(const char *folder, const picrom_file *files, int count,
                                  picrom_report **out, picrom_error *error)
{
    const char *missing = files ? NULL : "files";
    return carry_out(STORE_REPORT,
                     (struct request){.folder = folder, .files = files, .count = count},
                     folder ? missing : "folder", out, error);
}

picrom_status picrom_keys(picrom_report **out, picrom_error *error)
{
    return carry_out(KEYS, (struct request){0}, NULL, out, error);
}

picrom_status picrom_schema(picrom_report **out, picrom_error *error)
{
    return carry_out(SCHEMA, (struct request){0}, NULL, out, error);
}

picrom_status picrom_info(picrom_report **out, picrom_error *error)
{
    return carry_out(INFO, (struct request){0}, NULL, out, error);
}

picrom_status picrom_init(const char *name, const char *path, picrom_report **out,
                          picrom_error *error)
{
    return carry_out(INIT, (struct request){.name = name, .path = path}, NULL, out, error);
}

picrom_status picrom_selftest(const picrom_options *options, picrom_report **out,
                              picrom_error *error)
{
    return carry_out(SELFTEST, (struct request){.options = options}, NULL, out, error);
}
