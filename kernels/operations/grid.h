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

/* In the order of their words in a case. */
enum { NO_COLLISIONS, DOUGHERTY, LENARD_BERNSTEIN, BGK, KROOK };

/* A kick lasts so many sixths of a step: the first of a run, a merged one, and the middle one. */
enum { SHORT_KICK, MERGED_KICK, MIDDLE_KICK, KICKS };

/* What collisions do in the time of one kick, where x is their rate times that time. */
struct relaxation {
    double kept, lost; /* exp(-x), and 1 less that */
    double share;      /* of the kick's momentum that is left at its end, if they take momentum */
    double age;        /* the share of that time since a particle's last collision, if it had one */
};

/* One member's collisions of one species. */
struct collisions {
    double mean, variance; /* of the velocities at the start, in points */
    struct relaxation over[KICKS];
};

/* A species of all members. Each has a row of `pitch` numbers for every cell, which begins with the
 * density that each velocity stands for. */
struct grid_species {
    double *f;
    double *spare; /* like f, for `spares` members */
    /* A row for each member, which every kick adds. It undoes the filter on the starting shape. */
    const double *restoring;
    int64_t velocities, pitch;

    /* The rest is for a species that collides. */
    int64_t collision_operator;
    const struct collisions *collisions; /* of each member */
    const double *background; /* a row for each member: its mean start, with a sum of 1 */
    double *room; /* collision_room() for each cell of the spares on a device, and else once */
};

/* The drive is the sum over its waves of a strength times the sine and one times the cosine. */
struct grid_drive {
    int64_t waves;
    double wavenumbers[MAX_GRID_WAVES];
    const double *shapes;    /* for each wave, the sine at all cells and then the cosine */
    const double *strengths; /* for each member, and in that for each half step from the start on */
    int64_t pitch;           /* from one member's strengths to the next */
};

/* A record has the plasma's own field at all cells, then these sums over each species, and last the
 * free energy of any Boltzmann electrons. */
enum { GRID_NUMBER, GRID_V, GRID_VV, GRID_SUMS };

/* Each half step finds the field, and then takes its stages in turn. Advection is the kick and the
 * drift, and comes last. */
enum { COLLISION_STAGE, ADVECTION_STAGE, STAGE_KINDS };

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
    const double *temperatures; /* of each member's Boltzmann electrons, if there are any */
    bool has_electrons;
    int stage_count, stages[STAGE_KINDS];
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
    return cells + GRID_SUMS * species + 1;
}

/* A multiple of a cache line, with room for `struct grid_work` of shared/grid/work.h. */
FORMULA int64_t grid_work_size(const struct evolve_args *a)
{
    const int64_t plain =
        (4 + (GRID_SUMS + 1) * a->species_count) * a->cells + 2 * (int64_t)STENCIL;
    return 8 * ceil_div(plain + (a->has_electrons ? 8 * (a->cells + 2 * (int64_t)STENCIL) : 0), 8);
}

/* Collisions take stencils whose points are up to this far apart. */
FORMULA int64_t widest_stride(int64_t velocities) { return 1 + velocities / 36; }

/* They work on three rows, with this many zeros before and after each. */
FORMULA int64_t collision_gap(int64_t velocities)
{
    return HALF_STENCIL * (1 + widest_stride(velocities));
}
FORMULA int64_t collision_room(int64_t velocities)
{
    return 3 * velocities + 4 * collision_gap(velocities);
}

#endif
