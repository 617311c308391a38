#include "machine.h"

#include "cgroup.h"

#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

double wall_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

double read_number(const char *path, const char *label)
{
    FILE *file = fopen(path, "r");
    if (!file) return NAN;
    double number = NAN;
    char line[256], *end;
    while (isnan(number) && fgets(line, sizeof line, file)) {
        if (strncmp(line, label, strlen(label)) != 0) continue;
        number = strtod(line + strlen(label), &end);
        if (end == line + strlen(label)) number = NAN;
    }
    fclose(file);
    return number;
}

double free_memory(int processes)
{
    double bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    bytes = fmin(bytes, 1024 * read_number("/proc/meminfo", "MemAvailable:"));
    bytes = fmin(bytes, cgroup_limits("").free_bytes);
    return fmax(bytes / processes, 0);
}

double free_addresses(int threads)
{
    const double blas_buffer =
        136e6; /* for each thread inside OpenBLAS, which tries for ever to map it */
    double bytes = INFINITY, stack = 8.4e6;
    struct rlimit limit;
    if (getrlimit(RLIMIT_STACK, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        stack = (double)limit.rlim_cur;
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        bytes = (double)limit.rlim_cur - 1024 * read_number("/proc/self/status", "VmSize:");
    if (getrlimit(RLIMIT_DATA, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        bytes = fmin(bytes,
                     (double)limit.rlim_cur - 1024 * read_number("/proc/self/status", "VmData:"));
    return bytes - threads * blas_buffer - (threads - 1) * stack;
}

int default_threads(int processes)
{
    if (getenv("OMP_NUM_THREADS")) return omp_get_max_threads();
    /* A part of a core is not worth a thread that the others would wait for. */
    const double shared = fmin((double)sysconf(_SC_NPROCESSORS_ONLN), cgroup_limits("").cores),
                 own = fmin(omp_get_max_threads(), omp_get_num_procs());
    int threads = (int)fmax(1, fmin(own, shared / fmax(1, processes) + 0.1));
    /* Under a limit on addresses, further threads take at most half of the room. */
    while (threads > 1 && free_addresses(threads) < free_addresses(1) / 2) threads--;
    return threads;
}
