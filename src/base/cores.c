#define _GNU_SOURCE // NOLINT(bugprone-reserved-identifier): for the affinity
#include "cores.h"

#include "machine.h"

#include <dirent.h>
#include <limits.h>
#include <math.h>
#include <omp.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* The kernel counts CPU time in hundredths of a second, so a measuring window must span several.
 * The window grows while the number of free cores stays the same, which makes it more precise. */
#define SHORTEST_WINDOW 0.05
#define LONGEST_WINDOW 0.2

/* A program that shares a core with one of our threads gets half of it or more. */
#define TOLERATED_SHARE 0.3

/* The result has `cores` 0 if the system does not report CPU times. */
static struct core_times read_times(void)
{
    enum { USER, NICE, SYSTEM, IDLE, WAITING, INTERRUPTS, SOFT_INTERRUPTS, STOLEN, KINDS };
    struct core_times times = {.wall = wall_seconds()};
    struct timespec own;
    cpu_set_t allowed;
    FILE *file =
        sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? fopen("/proc/stat", "re") : NULL;
    char line[512], *rest;
    double all = 0;
    while (file && fgets(line, sizeof line, file) && strncmp(line, "cpu", 3) == 0) {
        const size_t core = strtoul(line + 3, &rest, 10);
        if (line[3] == ' ' || !CPU_ISSET(core, &allowed)) continue;
        times.cores++;
        for (int kind = 0; kind < KINDS; kind++) {
            const double seconds = strtod(rest, &rest) / (double)sysconf(_SC_CLK_TCK);
            all += seconds;
            if (kind == NICE || kind == IDLE || kind == WAITING || kind == STOLEN)
                times.available += seconds;
        }
    }
    if (file) fclose(file);
    if (all == 0) times.cores = 0; /* as in some sandboxes */
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &own);
    times.available += (double)own.tv_sec + 1e-9 * (double)own.tv_nsec;
    return times;
}

int cores_left_free(struct core_times before, struct core_times after)
{
    if (!after.cores || after.cores != before.cores) return INT_MAX;
    return (int)fmax(1, (after.available - before.available) / (after.wall - before.wall) +
                            TOLERATED_SHARE);
}

static int running_in_this_process(void)
{
    int count = 0;
    DIR *threads = opendir("/proc/self/task");
    for (const struct dirent *entry; threads && (entry = readdir(threads));) {
        char text[512];
        snprintf(text, sizeof text, "/proc/self/task/%s/stat", entry->d_name);
        FILE *file = *entry->d_name == '.' ? NULL : fopen(text, "re");
        if (!file) continue;
        const char *name_end = fgets(text, sizeof text, file) ? strrchr(text, ')') : NULL;
        count += name_end && strncmp(name_end, ") R", 3) == 0;
        fclose(file);
    }
    if (threads) closedir(threads);
    return count;
}

/* Until the first window ends, the free cores are estimated from the tasks that are running right
 * now, which may be on any core of the machine. */
static int first_guess(void)
{
    const double others = read_number("/proc/stat", "procs_running ") - running_in_this_process();
    return isnan(others) ? INT_MAX : (int)fmax(1, (double)sysconf(_SC_NPROCESSORS_ONLN) - others);
}

int free_cores(void *context)
{
    struct core_watch *watch = context;
    if (watch->free && wall_seconds() < watch->last.wall + watch->window) return watch->free;
    const struct core_times now = read_times();
    /* A fork sets this process's own time back to zero. */
    const int found = watch->free && now.available >= watch->last.available
                          ? cores_left_free(watch->last, now)
                          : first_guess();
    watch->window =
        found == watch->free ? fmin(2 * watch->window, LONGEST_WINDOW) : SHORTEST_WINDOW;
    watch->last = now;
    return watch->free = found;
}

/* In a forked child, GCC's OpenMP would wait for ever for the parent's threads. If those are ended
 * before the fork, both parent and child start new ones when they next need them. */
static void end_idle_threads(void) { omp_pause_resource_all(omp_pause_soft); }
static void install_fork_handler(void) { pthread_atfork(end_idle_threads, NULL, NULL); }

void prepare_for_forks(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, install_fork_handler);
}
