/* What the operating system knows: the time, and the memory and cores that this process may use. */
#ifndef PICROM_MACHINE_H
#define PICROM_MACHINE_H

double wall_seconds(void);

/* The number after `label` at the start of a line; NaN, which fmin ignores, if there is none. */
double read_number(const char *path, const char *label);

/* The bytes that this process could still use within its cgroup's limit, if it shares the machine
 * equally among `processes`. */
double free_memory(int processes);
/* The bytes of address space that `ulimit -v` and `ulimit -d` leave after the threads' stacks and
 * the BLAS's buffer; negative if even those do not fit. */
double free_addresses(int threads);

/* The default number of threads for each of `processes` on one machine. It is OpenMP's choice,
 * capped by the CPU affinity and the cgroup's quota unless OMP_NUM_THREADS is set. */
int default_threads(int processes);

#endif
