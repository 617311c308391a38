#include "progress.h"

#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { BAR_WIDTH = 30 };
#define BAR_SECONDS 0.1
#define LINE_SECONDS 10.0

static void print_time_left(double spent, double fraction)
{
    if (fraction <= 0) return;
    const long left = (long)(spent * (1 - fraction) / fraction + 0.5);
    fprintf(stderr, ", %ld:%02ld:%02ld left", left / 3600, left / 60 % 60, left % 60);
}

int progress_show(void *user, const char *phase, double fraction)
{
    struct progress *progress = user;
    struct timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    const double now = (double)clock.tv_sec + 1e-9 * (double)clock.tv_nsec;
    const bool terminal = isatty(STDERR_FILENO);
    if (strcmp(phase, progress->phase) != 0) {
        snprintf(progress->phase, sizeof progress->phase, "%s", phase);
        progress->began = now;
    } else if (now - progress->shown < (terminal ? BAR_SECONDS : LINE_SECONDS)) {
        return 0;
    }
    progress->shown = now;
    progress_clear(progress);
    fprintf(stderr, "%s ", phase);
    for (int i = -1; terminal && i <= BAR_WIDTH; i++)
        fputs(i < 0 ? "[" : i == BAR_WIDTH ? "] " : i < fraction * BAR_WIDTH ? "#" : ".", stderr);
    fprintf(stderr, "%.0f%%", 100 * fraction);
    print_time_left(now - progress->began, fraction);
    if (!terminal) fputc('\n', stderr);
    progress->bar_is_up = terminal;
    return 0;
}

void progress_clear(struct progress *progress)
{
    if (progress->bar_is_up) fputs("\r\033[K", stderr);
    progress->bar_is_up = false;
}
