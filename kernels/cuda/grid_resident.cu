/* The grid in phase space for small members, each of which stays in one block's shared memory over
 * many steps. It gives the bits of grid.cu.
 *
 * There is room for one copy only. So the block takes whole rows or whole columns at a time: each
 * thread reads a run of points into its registers, and writes when all have read. */
#include "device.cuh"
#include "shared/grid/field.h"

enum { WINDOW = GRID_RUN + STENCIL - 1 };

#define RUN_FOR(i) \
    UNROLL         \
    for (int i = 0; i < GRID_RUN; i++)

/* One species on the chip. */
struct resident {
    double *f;
    int cells, velocities, pitch;
    struct velocity_axis axis;
};

FORMULA struct resident resident_of(const struct evolve_args *a, int64_t member, int64_t k)
{
    struct resident r;
    r.f = (double *)SHARED_MEMORY + grid_work_size(a);
    ROLLED
    for (int64_t other = 0; other < k; other++)
        r.f += a->cells * resident_pitch(a->species[other].velocities);
    r.cells = (int)a->cells;
    r.velocities = (int)a->species[k].velocities;
    r.pitch = (int)resident_pitch(r.velocities);
    r.axis = axes_of(a, member)[k];
    return r;
}

/* Adds the value at that place of a run's window to each sum whose stencil has it. */
FORMULA void add_to_run(double *sums, const struct stencil *s, int place, double value)
{
    RUN_FOR (i)
        if (place >= i && place - i < STENCIL) sums[i] = fma(s->weights[place - i], value, sums[i]);
}

/* Neighbouring threads take neighbouring cells. */
FORMULA void kick_resident(struct resident r, const double *shifts, const double *restoring)
{
    const int at_once = min64(r.cells, TEAM_SIZE / (int)ceil_div(r.velocities, GRID_RUN)),
              first = THREAD_INDEX / at_once * GRID_RUN;
    ROLLED
    for (int done = 0; done < r.cells; done += at_once) {
        const int cell = done + THREAD_INDEX % at_once;
        const bool works = cell < r.cells && first < r.velocities;
        double sums[GRID_RUN];
        RUN_FOR (i) sums[i] = works && first + i < r.velocities ? restoring[first + i] : 0;
        if (works) {
            const struct stencil s = stencil_at(shifts[cell], r.axis.filter);
            const int from = first + kick_shift(s.whole, r.velocities) - HALF_STENCIL;
            UNROLL
            for (int place = 0; place < WINDOW; place++)
                add_to_run(sums, &s, place,
                           from + place >= 0 && from + place < r.velocities
                               ? r.f[cell * r.pitch + from + place]
                               : 0);
        }
        team_sync();
        RUN_FOR (i)
            if (works && first + i < r.velocities) r.f[cell * r.pitch + first + i] = sums[i];
    }
    team_sync();
}

/* Neighbouring threads take neighbouring velocities. */
FORMULA void drift_resident(struct resident r, double time)
{
    const int at_once = min64(r.velocities, TEAM_SIZE / (int)ceil_div(r.cells, GRID_RUN)),
              first = THREAD_INDEX / at_once * GRID_RUN;
    ROLLED
    for (int done = 0; done < r.velocities; done += at_once) {
        const int point = done + THREAD_INDEX % at_once;
        const bool works = point < r.velocities && first < r.cells;
        double sums[GRID_RUN];
        RUN_FOR (i) sums[i] = 0;
        if (works) {
            const struct stencil s = stencil_at(-time * velocity_at(r.axis, point), 0);
            int from = first + drift_start(s.whole, r.cells);
            UNROLL
            for (int place = 0; place < WINDOW; place++, from++) {
                if (from >= r.cells) from -= r.cells;
                add_to_run(sums, &s, place, r.f[from * r.pitch + point]);
            }
        }
        team_sync();
        RUN_FOR (i)
            if (works && first + i < r.cells) r.f[(first + i) * r.pitch + point] = sums[i];
    }
    team_sync();
}

FORMULA void move_member(const struct evolve_args *a, int64_t member, bool onto_chip)
{
    ROLLED
    for (int64_t k = 0; k < a->species_count; k++) {
        const struct resident r = resident_of(a, member, k);
        WARP_FOR (cell, r.cells) {
            double *far = a->species[k].f + (member * r.cells + cell) * a->species[k].pitch,
                   *near = r.f + cell * r.pitch;
            ROLLED
            LANE_FOR (j, r.velocities) {
                if (onto_chip)
                    near[j] = far[j];
                else
                    far[j] = near[j];
            }
        }
    }
    team_sync();
}

KERNEL(grid_resident_kernel, struct grid_resident_job, BLOCK, 2)
{
    const struct evolve_args *a = &job.a;
    const struct grid_work w = grid_work_at(a, (double *)SHARED_MEMORY);
    const int64_t member = TASK;
    move_member(a, member, true);
    ROLLED
    for (int64_t half_steps = job.from;; half_steps++) {
        const bool for_record = record_at(a, member, half_steps) != NULL;
        ROLLED
        for (int64_t k = 0; k < a->species_count; k++) {
            const struct resident r = resident_of(a, member, k);
            WARP_FOR (cell, r.cells)
                sum_row(a, w, r.axis, k, cell, r.f + cell * r.pitch, for_record);
        }
        team_sync();
        turn_to_kick(a, member, half_steps, w, false);
        if (half_steps == job.upto) break;
        ROLLED
        for (int64_t k = 0; k < a->species_count; k++) {
            const struct resident r = resident_of(a, member, k);
            kick_resident(r, w.shifts + k * r.cells,
                          a->species[k].restoring + member * a->species[k].pitch);
            drift_resident(r, a->step / 2);
        }
    }
    if (job.from < job.upto) move_member(a, member, false);
}
