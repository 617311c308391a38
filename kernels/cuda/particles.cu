/* Kernels that load particles, or read the field at them. */
#include "device.cuh"
#include "formulas/loading.h"
#include "formulas/mesh.h"

KERNEL(load_kernel, struct load_job, BLOCK, 2)
{
    const int64_t slots = load_slots(&job.a), members = load_members(&job.a);
    GRID_FOR (task, slots * pieces(members, LOAD_GROUP)) {
        const int64_t slot = task % slots, first = task / slots * LOAD_GROUP;
        const uint32_t *words = job.words ? job.words + 4 * load_particle(&job.a, slot) : NULL;
        load_slot(&job.a, slot, words, first, least(first + LOAD_GROUP, members));
    }
}

FORMULA void store_partial(const struct partials *partials, int64_t task, int64_t column,
                           double own)
{
    const double sum = team_sum(own);
    if (TEAM_RANK == 0) partials->data[task * partials->out.columns + column] = sum;
}

KERNEL(total_kernel, struct partials, BLOCK, 2)
{
    GRID_FOR (e, job.out.rows * job.out.columns) {
        const int64_t member = e / job.out.columns, column = e % job.out.columns;
        double sum = 0;
        for (int64_t s = 0; s < job.slices.count; s++)
            sum += job.data[(member * job.slices.count + s) * job.out.columns + column];
        AT(job.out, member, column) = sum;
    }
}

KERNEL(measure_kernel, struct measure_job, BLOCK, 2)
{
    const struct measure_args *a = &job.a;
    BLOCK_FOR (task, a->particles.x.columns * job.partials.slices.count) {
        const struct slice slice = slice_of(job.partials.slices, a->mesh.particles, task);
        double sums[SUMS] = {0};
        TEAM_FOR (j, slice.count) measure_particle(a, slice.first + j, slice.member, sums);
        UNROLL
        for (int j = 0; j < SUMS; j++) store_partial(&job.partials, task, j, sums[j]);
    }
}

KERNEL(force_kernel, struct force_job, BLOCK, 4)
{
    const struct gather_args *a = &job.a;
    const struct matrix basis = a->members.basis;
    BLOCK_FOR (task, a->members.y.rows * job.partials.slices.count) {
        const struct slice slice = slice_of(job.partials.slices, basis.rows, task);
        const int64_t count = is_live(a->members.live, slice.member) ? slice.count : 0;
        for (int first = 0; first < basis.columns; first += STRIP) {
            double sums[STRIP] = {0};
            TEAM_FOR (j, count) {
                const double e = reduced_field(a, slice.first + j, slice.member);
                STRIP_FOR (k, first, basis.columns)
                    sums[k] = fma(e, AT(basis, slice.first + j, first + k), sums[k]);
            }
            STRIP_FOR (k, first, basis.columns)
                store_partial(&job.partials, task, first + k, sums[k]);
        }
    }
}

KERNEL(rate_kernel, struct gather_args, BLOCK, 4)
{
    GRID_FOR (i, job.rate.rows)
        for (int first = 0; first < job.rate.columns; first += STRIP) {
            double sums[STRIP] = {0};
            for (int64_t s = 0; s < job.members.y.rows; s++) {
                if (!is_live(job.members.live, s)) continue;
                const double e = reduced_field(&job, i, s);
                STRIP_FOR (k, first, job.rate.columns)
                    sums[k] = fma(e, AT(job.weights, s, first + k), sums[k]);
            }
            STRIP_FOR (k, first, job.rate.columns) AT(job.rate, i, first + k) = sums[k];
        }
}

KERNEL(linear_kernel, struct linearise_args, BLOCK, 2)
{
    GRID_FOR (i, job.mesh.particles)
        for (int64_t s = 0; s < job.y.rows; s++) push_linearised(&job, i, s);
}
