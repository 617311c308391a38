/* What the operating system knows: the time, and the memory and cores that this process may use. */
#ifndef PICROM_MACHINE_H
#define PICROM_MACHINE_H

double wall_seconds(void);

/* The number after `label` at the start of a line; NaN, which fmin ignores, if there is none. */
double read_number(const char *path, const char *label);

/* Bytes that this process could still use, within its cgroup's limit, if so many processes share
 * the machine. */
double free_memory(int processes);
/* What `ulimit -v` and `ulimit -d` leave beside so many threads and the BLAS; negative if those do
 * not fit. */
double free_addresses(int threads);

/* The threads of a run that is told no count, if so many processes share the machine: OpenMP's
 * choice, within the affinity and the cgroup's quota unless OMP_NUM_THREADS insists. */
int default_threads(int processes);

#endif
