/* Kernels that move the basis: its rate, the retraction, and the repair of its orthogonality. */
#include "products.cuh"
#include "shared/lowrank/cayley.h"
#include "shared/pic/mesh.h"

/* Adds to a particle's rate, from column `first` on, the members `from`, `from + step` and so on.
 */
FORMULA void add_rates(const struct gather_args *a, int64_t particle, int from, int step, int first,
                       double *sums)
{
    UNROLL_BY_2
    for (int s = from; s < (int)a->members.y.rows; s += step) {
        /* Without a branch, the loads for one member need not wait for those of the last. */
        const double found = reduced_field(a, particle, s),
                     e = is_live(a->members.live, s) ? found : 0;
        STRIP_FOR (k, first, a->rate.columns)
            sums[k] = fma(e, AT(a->weights, s, first + k), sums[k]);
    }
}

/* A thread takes a particle, or with `split_members` a lane does, and a warp some of the members.
 */
FORMULA void find_rates(const struct rate_job *job, struct slice slice, int64_t rank)
{
    struct gather_args a = job->a.gather;
    a.members.basis.columns = a.rate.columns = rank;
    const bool split = job->split_members;
    const int width = split ? WARP : BLOCK;
    ROLLED
    for (int row = THREAD_INDEX % width; row - THREAD_INDEX % width < slice.count; row += width) {
        ROLLED
        for (int first = 0; first < rank; first += STRIP) {
            double sums[STRIP] = {0};
            if (row < slice.count)
                add_rates(&a, slice.first + row, split ? THREAD_INDEX / WARP : 0,
                          split ? BLOCK / WARP : 1, first, sums);
            STRIP_FOR (k, first, rank) {
                const double sum = split ? sum_over_warps(sums[k]) : sums[k];
                if (row < slice.count && THREAD_INDEX < width)
                    AT(a.rate, slice.first + row, first + k) = sum;
            }
        }
    }
}

/* The retraction reads and writes its matrices dozens of times, so it works on copies nearby. */
FORMULA void retract_nearby(const struct retract_args *a, double *work, int64_t n)
{
    struct retract_args copies;
    copies.overlap = matrix_take(&work, 3 * n, 3 * n);
    copies.factor = rows_of(matrix_take(&work, 3 * n, n), 0, a->factor.rows);
    block_copy(corner(copies.overlap, a->factor.rows, a->factor.rows), a->overlap);
    cayley_retraction(&copies, work);
    block_copy(a->factor, copies.factor);
}

/* The rate; then, as far as the job asks, its overlap with the frame and the retraction. */
KERNEL(rate_kernel, struct rate_job, BLOCK, 2)
{
    const struct gather_args *a = &job.a.gather;
    const struct slice slice = slice_at(job.tree.leaves, a->rate.rows, 0, TASK);
    WITH_RANK(a->rate.columns, find_rates, &job, slice);
    if (a->overlap.data && grid_product(job.tree, slice, a->frame, a->rate, a->overlap) &&
        job.a.retract.factor.data)
        WITH_RANK(a->rate.columns, retract_nearby, &job.a.retract, small_room(NULL));
}

KERNEL(retract_kernel, struct retract_job, BLOCK, 2)
{
    retract_nearby(&job.a, small_room(job.work), job.a.factor.columns);
}

/* Nearly always, every block leaves at once. */
KERNEL(reorthonormalise_kernel, struct reorthonormalise_args, BLOCK, 4)
{
    if (!has_drifted(job.overlap)) return;
    double *work = small_room(NULL);
    const struct matrix factor = small_take(&work, job.basis.columns);
    small_cholesky(factor, job.overlap);
    reorthonormalise_row(&job, factor, ITEM);
}
