/* One member's particles and field at one time, as a file in the openPMD 1.1 standard. */
#ifndef PICROM_OPENPMD_H
#define PICROM_OPENPMD_H

#include "operations.h"
#include "plasma/units.h"
#include "store.h"

/* The particles first...first + count. */
struct snapshot_species {
    const char *name;
    double charge, mass;
    int64_t first, count;
};

/* The data are on the host, in units of the cell width. Each matrix has a spare last column as work
 * space. */
struct snapshot {
    struct store store;
    const char *series; /* the start of the file's name */
    int64_t step;
    double time, time_step, cell_width;
    double
        weight; /* the physical particles that one macroparticle stands for, in a cell of width 1 */
    const double *weights; /* the same for each macroparticle, if they differ */
    const struct snapshot_species *species;
    int species_count;
    struct units units;
    const struct mesh *mesh;
    struct matrix particles; /* x and v, which are overwritten */
    struct matrix field;
};

void openpmd_write(const struct snapshot *snapshot);

#endif
