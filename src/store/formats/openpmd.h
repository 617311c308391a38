/* One member's arrays at one time, as a file in the openPMD 1.1 standard. */
#ifndef PICROM_OPENPMD_H
#define PICROM_OPENPMD_H

#include "solvers/solver.h"
#include "store.h"

struct openpmd {
    struct snapshot_writer writer; /* adds an array to the file */
    struct store store;            /* which the caller closes */
    int64_t step;
    struct units units;
};

/* `series` is the start of the name of the store's file. */
struct openpmd openpmd_begin(struct store store, const char *series, const struct problem *problem,
                             int64_t step);

#endif
