/* The grid in phase space for members of any size, which stay in the device's memory. */
#include "device.cuh"
#include "shared/grid/field.h"

/* What a warp works on. */
struct warp_row {
    bool exists;
    int64_t member, species;
    int cell;
    double *f, *spare; /* that species of that member, from its first cell on */
    struct grid_work work;
};

FORMULA struct grid_work work_of(const struct evolve_args *a, int64_t place)
{
    return grid_work_at(a, a->work + place * grid_work_size(a->cells, a->species_count));
}

FORMULA struct warp_row row_of_warp(const struct grid_job *job, int64_t warp)
{
    const struct evolve_args *a = &job->a;
    const int64_t place = warp / a->cells / a->species_count;
    struct warp_row r;
    r.exists = place < job->count;
    r.member = job->first + place;
    r.species = warp / a->cells % a->species_count;
    r.cell = (int)(warp % a->cells);
    r.f = a->species[r.species].f + r.member * a->cells * a->species[r.species].pitch;
    r.spare = a->species[r.species].spare + place * a->cells * a->species[r.species].pitch;
    r.work = work_of(a, place);
    return r;
}

/* Ends a half step, unless none has begun, and sums the result. */
KERNEL(grid_drift_kernel, struct grid_job, BLOCK, 2)
{
    const struct warp_row r = row_of_warp(&job, ITEM / WARP);
    if (!r.exists) return;
    const struct grid_species *s = &job.a.species[r.species];
    const struct velocity_axis axis = axes_of(&job.a, r.member)[r.species];
    double *row = r.f + r.cell * s->pitch;
    ROLLED
    LANE_FOR (j, job.half_steps ? s->velocities : 0) {
        const struct stencil stencil = stencil_at(-job.a.step / 2 * velocity_at(axis, j), 0);
        row[j] = drifted_value(&stencil, r.spare + j, s->pitch, (int)job.a.cells, r.cell);
    }
    sum_row(&job.a, r.work, axis, r.species, r.cell, row,
            record_at(&job.a, r.member, job.half_steps) != NULL);
}

KERNEL(grid_field_kernel, struct grid_job, BLOCK, 1)
{
    turn_to_kick(&job.a, job.first + TASK, job.half_steps, work_of(&job.a, TASK));
}

KERNEL(grid_kick_kernel, struct grid_job, BLOCK, 2)
{
    const struct warp_row r = row_of_warp(&job, ITEM / WARP);
    if (!r.exists) return;
    const struct grid_species *s = &job.a.species[r.species];
    const struct stencil stencil = stencil_at(r.work.shifts[r.species * job.a.cells + r.cell],
                                              axes_of(&job.a, r.member)[r.species].filter);
    ROLLED
    LANE_FOR (j, s->velocities)
        r.spare[r.cell * s->pitch + j] =
            kicked_value(&stencil, r.f + r.cell * s->pitch, s->velocities, j,
                         s->restoring[r.member * s->pitch + j]);
}
