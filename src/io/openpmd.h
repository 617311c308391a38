/* One member's particles and field at one time, as a file in the openPMD 1.1 standard. */
#ifndef PICROM_OPENPMD_H
#define PICROM_OPENPMD_H

#include "operations.h"
#include "store.h"

/* The data are on the host, in units of the cell width. Each matrix has a spare last column as work
 * space. */
struct snapshot {
    struct store store;
    const char *series; /* the start of the file's name */
    int64_t step;
    double time, time_step, cell_width;
    double weight; /* the physical particles that one macroparticle stands for */
    const struct mesh *mesh;
    struct matrix particles; /* x and v, which are overwritten */
    struct matrix field;
};

void openpmd_write(const struct snapshot *snapshot);

#endif
