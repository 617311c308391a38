/* The numbers that a member has for each cell while it takes a half step. */
#ifndef PICROM_WORK_H
#define PICROM_WORK_H

#include "stencil.h"

/* The integral over a cell takes this many points on either side. */
enum { HALF_INTEGRAL = 5 };

/* Each of these has a number for every cell. */
struct grid_work {
    double *charge;   /* less its mean; HALF_INTEGRAL cells before and after it repeat the others */
    double *field;    /* the plasma's own */
    double *total;    /* with the drive */
    double *gradient; /* of that */
    double *shifts;   /* for each species: the offset of its kick's stencil */
    double *
        moments; /* for each of GRID_SUMS, and in that for each species: sums over the velocities */
};

FORMULA struct grid_work grid_work_at(const struct evolve_args *a, double *memory)
{
    struct grid_work w;
    w.charge = memory + HALF_INTEGRAL;
    w.field = w.charge + a->cells + HALF_INTEGRAL;
    w.total = w.field + a->cells;
    w.gradient = w.total + a->cells;
    w.shifts = w.gradient + a->cells;
    w.moments = w.shifts + a->species_count * a->cells;
    return w;
}

FORMULA double *moments_of(const struct evolve_args *a, struct grid_work w, int sum,
                           int64_t species)
{
    return w.moments + (sum * a->species_count + species) * a->cells;
}

FORMULA const struct velocity_axis *axes_of(const struct evolve_args *a, int64_t member)
{
    return a->axes + member * a->species_count;
}

FORMULA double mean_over_cells(const double *values, int64_t cells)
{
    double sum = 0;
    TEAM_FOR (i, cells) sum += values[i];
    return team_sum(sum) / (double)cells;
}

/* Repeats the cells of each end beyond the other one. */
FORMULA void wrap_around(double *values, int64_t cells)
{
    team_sync();
    TEAM_FOR (i, HALF_INTEGRAL) {
        values[cells + i] = values[i];
        values[-1 - i] = values[cells - 1 - i];
    }
    team_sync();
}

/* Returns the mean, which it takes off. */
FORMULA double find_charge(const struct evolve_args *a, int64_t member, struct grid_work w)
{
    const int64_t cells = a->cells;
    TEAM_FOR (i, cells) w.charge[i] = 0;
    for (int64_t k = 0; k < a->species_count; k++) {
        const double charge = axes_of(a, member)[k].charge,
                     *density = moments_of(a, w, GRID_NUMBER, k);
        TEAM_FOR (i, cells) w.charge[i] += charge * density[i];
    }
    const double mean = mean_over_cells(w.charge, cells);
    TEAM_FOR (i, cells) w.charge[i] -= mean;
    wrap_around(w.charge, cells);
    return mean;
}

/* The time by which the velocities are behind, at that many half steps from the start. */
FORMULA double pending_kick(const struct evolve_args *a, int64_t half_steps)
{
    return a->is_at_start && !half_steps ? 0 : a->step / 6;
}

#endif
