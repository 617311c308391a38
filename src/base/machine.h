/* What the operating system knows: the time, and how much memory is left. */
#ifndef PICROM_MACHINE_H
#define PICROM_MACHINE_H

double wall_seconds(void);

/* Bytes that this process could still use, within its container's limit, if so many
 * processes share the machine. */
double free_memory(int processes);
/* What `ulimit -v` and `ulimit -d` leave beside so many threads and the BLAS; negative if those do
 * not fit. */
double free_addresses(int threads);

#endif
