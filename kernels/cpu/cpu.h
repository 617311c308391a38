/* The back end of vector instructions and threads. */
#ifndef PICROM_CPU_H
#define PICROM_CPU_H

#include "backend.h"

/* A NULL `isa` takes the best one that this processor has. */
struct backend *cpu_create(const char *isa, int threads);
/* The instruction sets that this processor has, best first; NULL past the last. */
const char *cpu_isa(int index);

#endif
