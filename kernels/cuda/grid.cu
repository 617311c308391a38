/* The grid in phase space for members of any size, which stay in the device's memory. */
#include "device.cuh"
#include "shared/grid/collisions.h"
#include "shared/grid/field.h"

/* One cell of one species of one member. */
struct grid_row {
    bool exists;
    int64_t member, species;
    int cell;
    double *f, *spare; /* that species of that member, from its first cell on */
    struct grid_work work;
};

FORMULA struct grid_work work_of(const struct evolve_args *a, int64_t place)
{
    return grid_work_at(a, a->work + place * grid_work_size(a));
}

FORMULA struct grid_row row_at(const struct grid_job *job, int64_t index)
{
    const struct evolve_args *a = &job->a;
    const int64_t place = index / a->cells / a->species_count;
    struct grid_row r;
    r.exists = place < job->count;
    r.member = job->first + place;
    r.species = index / a->cells % a->species_count;
    r.cell = (int)(index % a->cells);
    r.f = a->species[r.species].f + r.member * a->cells * a->species[r.species].pitch;
    r.spare = a->species[r.species].spare + place * a->cells * a->species[r.species].pitch;
    r.work = work_of(a, place);
    return r;
}

/* Ends a half step, unless none has begun, and sums the result. */
KERNEL(grid_drift_kernel, struct grid_job, BLOCK, 2)
{
    const struct grid_row r = row_at(&job, ITEM / WARP);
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
    turn_to_kick(&job.a, job.first + TASK, job.half_steps, work_of(&job.a, TASK), false);
}

KERNEL(grid_boltzmann_kernel, struct grid_job, BLOCK, 1)
{
    turn_to_kick(&job.a, job.first + TASK, job.half_steps, work_of(&job.a, TASK), true);
}

/* A thread takes one cell of one species. */
KERNEL(grid_collision_kernel, struct grid_job, BLOCK, 1)
{
    const struct grid_row r = row_at(&job, ITEM);
    const struct grid_species *s = &job.a.species[r.species];
    if (!r.exists || !collides(s, r.member)) return;
    double *room =
        s->room + (r.member - job.first) * job.a.cells * collision_room(s->velocities) + r.cell;
    collide_cell(s->collision_operator,
                 colliding_in(s, r.member, kick_kind(&job.a, job.half_steps), room, job.a.cells),
                 r.work.shifts[r.species * job.a.cells + r.cell], r.f + r.cell * s->pitch);
}

KERNEL(grid_kick_kernel, struct grid_job, BLOCK, 2)
{
    const struct grid_row r = row_at(&job, ITEM / WARP);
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
