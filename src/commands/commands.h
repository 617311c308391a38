/* The commands behind picrom.h, each in a file here. api/commands.c has the table of them. */
#ifndef PICROM_COMMANDS_H
#define PICROM_COMMANDS_H

#include "run/context.h"

/* The arguments of any public function that carries out a command. */
struct request {
    const picrom_case *document;
    const picrom_options *options; /* may be NULL */
    const picrom_sweep *sweep;     /* of speedup */
    const char *folder;            /* of predict, rates and store_report */
    const char *name;              /* of a shipped case for init, or of the key to sweep */
    const char *path;              /* of init's new case, or of predict's members */
    const char *const *values; /* to sweep, or predict's keys and values in turn, up to a NULL */
    const picrom_file *files;  /* of store_report */
    int64_t count;             /* of those values or files; the most members for rates */
};

/* Each adds to the report. The first kind gets the request's case as an open context, and leaves a
 * failure there. */
typedef void command_on_case(struct context *context, const struct request *request,
                             picrom_report *report);
command_on_case command_run, command_compare, command_sweep, command_check, command_speedup,
    command_theory, command_converge;

typedef void plain_command(const struct request *request, picrom_report *report,
                           picrom_error *error);
plain_command command_rates, command_store_report, command_init, command_keys, command_schema,
    command_info, command_selftest;
/* Other processes wait for this one, so call it even after a failure. The report may then be NULL.
 */
plain_command command_predict;

#endif
