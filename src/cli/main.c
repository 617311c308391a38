/* The picrom command. It uses the public header only. */
#include "arguments.h"
#include "progress.h"

#include <signal.h>
#include <stdio.h>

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

static picrom_status execute(const struct arguments *a, const picrom_case *problem,
                             picrom_report **report, picrom_error *error)
{
    switch (a->command) {
    case RUN: return picrom_run(problem, &a->options, report, error);
    case COMPARE: return picrom_compare(problem, &a->options, report, error);
    case SPEEDUP: return picrom_speedup(problem, &a->sweep, &a->options, report, error);
    case CHECK: return picrom_check(problem, &a->options, report, error);
    case KEYS: return picrom_keys(report, error);
    case INFO: return picrom_info(report, error);
    case SELFTEST: return picrom_selftest(&a->options, report, error);
    case HELP: print_usage(); break;
    case VERSION: printf("picrom %s\n", picrom_version()); break;
    }
    return PICROM_OK;
}

int main(int argc, char **argv)
{
    struct arguments a;
    if (!arguments_read(&a, argc, argv)) return EXIT_BAD_INPUT;
    struct progress progress = {0};
    a.options.progress = hear_progress;
    a.options.user = a.quiet ? NULL : &progress;
    if (a.command == RUN || a.command == COMPARE) catch_signals();

    picrom_case *problem = NULL;
    picrom_report *report = NULL;
    picrom_error error;
    picrom_status status =
        a.path && a.command < HELP ? picrom_case_read(a.path, &problem, &error) : PICROM_OK;
    for (int i = 0; problem && !status && i < a.setting_count; i++)
        status = picrom_case_set(problem, a.settings[i].key, a.settings[i].value, &error);
    if (!status) status = execute(&a, problem, &report, &error);
    progress_clear(&progress);
    if (report) fputs(picrom_report_text(report), stdout);
    if (status) fprintf(stderr, "picrom: %s\n", error.message);
    const int verdict = !report                                              ? EXIT_DONE
                        : picrom_report_number(report, "failed") > 0         ? EXIT_FAILED
                        : picrom_report_number(report, "tolerance_met") == 0 ? EXIT_TOLERANCE_MISSED
                                                                             : EXIT_DONE;
    picrom_report_destroy(report);
    picrom_case_destroy(problem);
    if (status) return status == PICROM_BAD_INPUT ? EXIT_BAD_INPUT : EXIT_FAILED;
    if (fflush(stdout) == 0) return verdict;
    perror("picrom: standard output");
    return EXIT_FAILED;
}
