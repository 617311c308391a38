/* What the operating system knows: the time, and how much memory is left. */
#ifndef PICROM_MACHINE_H
#define PICROM_MACHINE_H

double wall_seconds(void);

/* Bytes that this process could still use, within its container's and its own limits, if so many
 * processes share the machine. */
double free_memory(int processes);

#endif
