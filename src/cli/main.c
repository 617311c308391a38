/* The picrom command. It uses the public header only. */
#include "arguments.h"
#include "progress.h"
#include "report.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>

enum { EXIT_DONE, EXIT_FAILED, EXIT_BAD_INPUT, EXIT_TOLERANCE_MISSED };

static volatile sig_atomic_t interrupted;

static void interrupt(int number) { interrupted = number; }

/* A first signal stops the run in good order, and a second one at once. */
static void catch_signals(void)
{
    const struct sigaction once = {.sa_handler = interrupt,
                                   .sa_flags = (int)(SA_RESETHAND | SA_RESTART)};
    sigaction(SIGINT, &once, NULL);
    sigaction(SIGTERM, &once, NULL);
    signal(SIGXFSZ, SIG_IGN); /* a size limit is then a failed write, like a full disk */
}

static int hear_progress(void *progress, const char *phase, double fraction)
{
    if (progress) progress_show(progress, phase, fraction);
    return interrupted;
}

static void hear_warnings(void *progress, const char *lines)
{
    for (const char *end; progress && (end = strchr(lines, '\n')); lines = end + 1)
        fprintf(stderr, "warning: %.*s\n", (int)(end - lines), lines);
}

static picrom_status predict(const struct arguments *a, picrom_report **report, picrom_error *error)
{
    const char *changes[MAX_SETTINGS + 1][2] = {{NULL}};
    for (int i = 0; i < a->setting_count; i++) {
        changes[i][0] = a->settings[i].key;
        changes[i][1] = a->settings[i].value;
    }
    return picrom_predict(a->path, a->second_path, (const char *const *)changes, &a->options,
                          report, error);
}

static picrom_status execute(const struct arguments *a, const picrom_case *problem,
                             picrom_report **report, picrom_error *error)
{
    switch (a->command) {
    case INIT: return picrom_init(a->path, a->second_path, report, error);
    case REPORT: return become_report(a->path, a->quiet, error);
    case RUN: return picrom_run(problem, &a->options, report, error);
    case COMPARE:
        return a->swept_key ? picrom_compare_sweep(problem, a->swept_key, a->swept_values,
                                                   a->swept_count, &a->options, report, error)
                            : picrom_compare(problem, &a->options, report, error);
    case THEORY: return picrom_theory(problem, &a->options, report, error);
    case CONVERGE: return picrom_converge(problem, &a->options, report, error);
    case PREDICT: return predict(a, report, error);
    case SPEEDUP: return picrom_speedup(problem, &a->sweep, &a->options, report, error);
    case CHECK: return picrom_check(problem, &a->options, report, error);
    case KEYS: return picrom_keys(report, error);
    case SCHEMA: return picrom_schema(report, error);
    case INFO: return picrom_info(report, error);
    case SELFTEST: return picrom_selftest(&a->options, report, error);
    case HELP: print_usage(); break;
    case VERSION: printf("picrom %s\n", picrom_version()); break;
    }
    return PICROM_OK;
}

static picrom_case *read_case(const struct arguments *a, picrom_error *error)
{
    picrom_case *problem = NULL;
    if (takes_case(a->command)) picrom_case_read(a->path, &problem, error);
    for (int i = 0; problem && !error->status && i < a->setting_count; i++)
        picrom_case_set(problem, a->settings[i].key, a->settings[i].value, error);
    return problem;
}

static bool solves(enum command command) { return takes_case(command) || command == PREDICT; }

static int verdict_of(const picrom_report *report, picrom_status status)
{
    if (status) return status == PICROM_BAD_INPUT ? EXIT_BAD_INPUT : EXIT_FAILED;
    if (report && picrom_report_number(report, "failed") > 0) return EXIT_FAILED;
    return report && picrom_report_number(report, "tolerance_met") == 0 ? EXIT_TOLERANCE_MISSED
                                                                        : EXIT_DONE;
}

int main(int argc, char **argv)
{
    struct arguments a = {0};
    struct progress progress = {0};
    picrom_launch launch;
    picrom_report *report = NULL;
    picrom_error error;
    picrom_error launching;
    picrom_launch_start(&launch, &launching);
    error.status = PICROM_OK;
    const bool is_read = arguments_read(&a, argc, argv, &error);
    /* Help, a shipped case and the like need no other processes. */
    if (launching.status && is_read && solves(a.command)) error = launching;
    picrom_case *problem = error.status ? NULL : read_case(&a, &error);
    const bool speaks = launch.rank == 0;
    a.options.communicator = launch.communicator;
    a.options.progress = hear_progress;
    a.options.warn = hear_warnings;
    a.options.user = a.quiet || !speaks ? NULL : &progress;
    if (solves(a.command)) catch_signals();
    if (!picrom_launch_agree(&launch, &error) && (speaks || problem || a.command == PREDICT))
        execute(&a, problem, &report, &error);

    progress_clear(&progress);
    int verdict = verdict_of(report, error.status);
    if (speaks && report) fputs(picrom_report_text(report), stdout);
    if (speaks && error.status) fprintf(stderr, "picrom: %s\n", error.message);
    if (fflush(stdout) != 0) {
        perror("picrom: standard output");
        verdict = EXIT_FAILED;
    }
    picrom_report_destroy(report);
    picrom_case_destroy(problem);
    picrom_launch_end(&launch);
    /* If MPI has not started, nothing waits for the first process. The launcher could then kill it
     * before it prints its message if another process exited with a failure. */
    return speaks || launch.communicator ? verdict : EXIT_DONE;
}
