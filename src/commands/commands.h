/* The commands behind picrom.h. Each adds to the report, and leaves a failure in the context or in
 * `error`. */
#ifndef PICROM_COMMANDS_H
#define PICROM_COMMANDS_H

#include "run/context.h"

/* Solves the case and writes its folder; if that is the context's purpose, it then compares. */
void command_run(struct context *context, picrom_report *report);
/* Says what a run would take. */
void command_check(struct context *context, picrom_report *report);
void command_speedup(struct context *context, const picrom_case *document,
                     const picrom_sweep *sweep, picrom_report *report);
void command_theory(struct context *context, picrom_report *report);
/* These two open further contexts, on changed copies of the context's case. */
void command_converge(struct context *context, const picrom_case *document, picrom_report *report);
void command_sweep(struct context *context, const picrom_case *document, const char *key,
                   const char *const *values, int count, picrom_report *report);
/* Fits the rates of up to `most` members of the run in that folder, whose case the context has. */
void command_rates(struct context *context, const char *folder, int64_t most,
                   picrom_report *report);
/* `changes` are keys and values in turn, up to a NULL. It opens its context even after a failure,
 * which other processes wait for. */
void command_predict(const char *folder, const char *members, const char *const *changes,
                     const picrom_options *options, picrom_report *report, picrom_error *error);
void command_init(const char *name, const char *path, picrom_report *report, picrom_error *error);
void command_keys(picrom_report *report);
void command_schema(picrom_report *report);
void command_info(picrom_report *report);
void command_selftest(const picrom_options *options, picrom_report *report, picrom_error *error);

#endif
