#include "progress.h"

#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { BAR_WIDTH = 30 };
#define BAR_SECONDS 0.1
#define LINE_SECONDS 10.0

static void print_time_left(double seconds)
{
    const long left = (long)(seconds + 0.5);
    fprintf(stderr, ", %ld:%02ld:%02ld left", left / 3600, left / 60 % 60, left % 60);
}

void progress_show(struct progress *progress, const char *phase, double fraction)
{

    struct timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    const double now = (double)clock.tv_sec + 1e-9 * (double)clock.tv_nsec;
    const bool terminal = isatty(STDERR_FILENO);
    if (strcmp(phase, progress->phase) != 0) {
        snprintf(progress->phase, sizeof progress->phase, "%s", phase);
        progress->began = now;
        progress->start = fraction;
    } else if (now - progress->shown < (terminal ? BAR_SECONDS : LINE_SECONDS)) {
        return;
    }
    progress->shown = now;
    progress_clear(progress);
    fprintf(stderr, "%s ", phase);
    for (int i = -1; terminal && i <= BAR_WIDTH; i++)
        fputs(i < 0 ? "[" : i == BAR_WIDTH ? "] " : i < fraction * BAR_WIDTH ? "#" : ".", stderr);
    fprintf(stderr, "%.0f%%", 100 * fraction);
    if (fraction > progress->start)
        print_time_left((now - progress->began) * (1 - fraction) / (fraction - progress->start));
    if (!terminal) fputc('\n', stderr);
    progress->bar_is_up = terminal;
}

void progress_clear(struct progress *progress)
{
    if (progress->bar_is_up) fputs("\r\033[K", stderr);
    progress->bar_is_up = false;
}
