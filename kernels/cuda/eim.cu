/* Kernels that build and evaluate the EIM. Its sizes stay on the device. */
#include "device.cuh"
#include "formulas/candidates.h"
#include "formulas/weights.h"

KERNEL(spread_kernel, struct draw_args, BLOCK, 2)
{
    double *work = (double *)SHARED_MEMORY;
    const struct matrix scatter = small_take(&work, job.basis.columns);
    draw_scatter(&job, scatter);
    GRID_FOR (i, job.basis.rows) draw_spread(&job, scatter, i);
}

KERNEL(strata_kernel, struct draw_args, WIDE_BLOCK, 1) { draw_strata(&job); }

KERNEL(modes_kernel, struct interpolate_args, BLOCK, 2) { choose_modes(&job); }

/* The snapshots, the greedy and the weights of a mode, by one block. */
KERNEL(greedy_kernel, struct interpolate_args, WIDE_BLOCK, 1)
{
    BLOCK_FOR (mode, job.terms.state->modes) interpolate_mode(&job, (int)mode, (int)blockIdx.x);
}

/* Adds a mode's share of -force, in the columns from `first` on. */
FORMULA void add_mode(const struct kick_args *a, int64_t member, int mode, int first, double *pull)
{
    const struct mesh *mesh = &a->mesh;
    const double *shape = mode_shape(mesh, &a->modes, mode);
    double sum = 0, gradient[STRIP] = {0};
    for (int m = 0; m < a->terms.count[mode]; m++) {
        const int64_t term = (int64_t)mode * a->terms.capacity + m, i = a->terms.particle[term];
        const struct place at = locate(mesh, rebuild(a->basis, a->y, i, member));
        const double weight = a->terms.weight[term],
                     slope = weight * table_slope(mesh, shape, mesh->degree + 1, at);
        sum = fma(weight, table_value(mesh, shape, mesh->degree + 1, at), sum);
        STRIP_FOR (k, first, a->basis.columns)
            gradient[k] = fma(slope, AT(a->basis, i, first + k), gradient[k]);
    }
    const double potential = mode_charge(mesh, &a->modes, mode, sum) / a->modes.eigenvalue[mode];
    STRIP_FOR (k, first, a->basis.columns) pull[k] = fma(potential, gradient[k], pull[k]);
}

/* A lane is a member and a warp takes some of the modes, so a warp's lanes all read the same term.
 */
KERNEL(kick_kernel, struct kick_args, WIDE_BLOCK, 1)
{
    __shared__ double pulls[WIDE_BLOCK / WARP][STRIP][WARP];
    const int lane = TEAM_RANK % WARP, warp = TEAM_RANK / WARP;
    BLOCK_FOR (group, pieces(job.y.rows, WARP))
        for (int first = 0; first < job.basis.columns; first += STRIP) {
            const int64_t member = group * WARP + lane;
            double pull[STRIP] = {0};
            WARP_FOR (mode, member < job.y.rows ? job.terms.state->modes : 0)
                add_mode(&job, member, (int)mode, first, pull);
            STRIP_FOR (k, first, job.basis.columns) pulls[warp][k][lane] = pull[k];
            team_sync();
            if (member < job.y.rows && warp < least(STRIP, job.basis.columns - first)) {
                double sum = 0;
                for (int w = 0; w < TEAM_SIZE / WARP; w++) sum += pulls[w][warp][lane];
                AT(job.w, member, first + warp) += job.kick * sum;
            }
            team_sync();
        }
}
