/* The operation on distributions over a grid in phase space. */
#ifndef PICROM_OPERATIONS_GRID_H
#define PICROM_OPERATIONS_GRID_H

#include "matrix.h"

/* Advection interpolates from this many points around the nearest one. */
enum { STENCIL = 9, HALF_STENCIL = STENCIL / 2 };

/* At least this many zeros lie before and after each cell's velocities. A stencil that reaches past
 * the ends of the range reads those, so what crosses an end is lost. */
enum { GRID_GAP = 16 };
enum { MAX_GRID_SPECIES = 8, MAX_GRID_WAVES = 16 };

/* One member's velocities of one species, and how that couples to the field. */
struct velocity_axis {
    double first, spacing;
    double charge, response; /* the second is the charge over the mass */
    double filter;           /* the share of a filament at the grid's scale that a kick absorbs */
};

/* A species of all members. Each has a row of `pitch` numbers for every cell, which begins with the
 * density that each velocity stands for. */
struct grid_species {
    double *f;
    double *spare; /* like f, for `spares` members */
    /* A row for each member, which every kick adds. It undoes the filter on the starting shape. */
    const double *restoring;
    int64_t velocities, pitch;
};

/* The drive is the sum over its waves of a strength times the sine and one times the cosine. */
struct grid_drive {
    int64_t waves;
    double wavenumbers[MAX_GRID_WAVES];
    const double *shapes;    /* for each wave, the sine at all cells and then the cosine */
    const double *strengths; /* for each member, and in that for each half step from the start on */
    int64_t pitch;           /* from one member's strengths to the next */
};

/* A record has the plasma's own field at all cells, and then these sums over each species. */
enum { GRID_NUMBER, GRID_V, GRID_VV, GRID_SUMS };

/* Takes `intervals` times `steps` steps of Chin's fourth-order splitting, and makes a record after
 * each interval. With no steps, it only makes the record.
 *
 * A step is a kick of 1/6, a drift of 1/2, a kick of 2/3, a drift of 1/2 and a kick of 1/6. The
 * last kick is left to the next step, but the records allow for it. */
struct evolve_args {
    int64_t members, cells, species_count;
    struct grid_species species[MAX_GRID_SPECIES];
    const struct velocity_axis *axes; /* one member's species after another's */
    struct grid_drive drive;
    double step;
    int64_t steps, intervals;
    bool is_at_start; /* no kick is left from an earlier step */
    double *records;  /* one member's after another's, `record_pitch` apart */
    int64_t record_pitch;
    /* Room for some members at a time: the species' `spare`, and grid_work_size() doubles each.
     * That is all the members, or at least the back end's threads. */
    int64_t spares;
    double *work;
};

FORMULA int64_t grid_pitch(int64_t velocities)
{
    /* An odd number of cache lines keeps the rows from competing for the same cache sets. */
    return 8 * (ceil_div(velocities + GRID_GAP, 8) | 1);
}

FORMULA int64_t grid_record_size(int64_t cells, int64_t species)
{
    return cells + GRID_SUMS * species;
}

/* A multiple of a cache line, with room for `struct grid_work` of shared/grid/field.h. */
FORMULA int64_t grid_work_size(int64_t cells, int64_t species)
{
    return 8 * ceil_div((4 + (GRID_SUMS + 1) * species) * cells + 2 * (int64_t)STENCIL, 8);
}

#endif
