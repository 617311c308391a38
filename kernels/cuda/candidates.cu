/* Kernels that draw the EIM's candidates. The running sum of the deviations is a scan in two
 * passes.
 */
#include "products.cuh"
#include "shared/lowrank/candidates.h"

/* Each particle's deviation, and for each chunk the deviation before it within its slice. */
KERNEL(deviation_kernel, struct draw_job, BLOCK, 3)
{
    const struct draw_args *a = &job.a;
    const struct slice slice = slice_at(job.tree.leaves, a->basis.rows, 0, TASK);
    double *work = small_room(NULL), passed = 0;
    const struct matrix scatter = small_take(&work, a->basis.columns);
    draw_scatter(a, scatter);
    for (int64_t first = slice.first; first < slice.first + slice.count; first += BLOCK) {
        const int64_t i = first + THREAD_INDEX;
        const bool exists = i < a->basis.rows;
        if (exists) draw_deviation(a, scatter, i);
        const double own = exists ? AT(a->work, i, 0) : 0, before = passed + team_scan(own);
        if (exists && i % DRAW_CHUNK == 0) AT(a->work, i / DRAW_CHUNK, 1) = before;
        passed += team_sum(own);
    }
    if (THREAD_INDEX == 0) *tree_leaf(job.tree, slice) = passed;
    const double *total = tree_climb(job.tree, slice);
    if (total && THREAD_INDEX == 0) *deviation_sum(a) = *total;
}

/* Adds to each chunk the deviation of the slices before its own. */
KERNEL(scan_kernel, struct draw_job, BLOCK, 3)
{
    if (ITEM * DRAW_CHUNK < job.a.basis.rows)
        AT(job.a.work, ITEM, 1) += tree_before(job.tree, ITEM * DRAW_CHUNK / job.tree.leaves.size);
}

/* A thread draws a stratum. The first only repeats the last draw of the block before, so that every
 * other thread can see its predecessor's. */
KERNEL(strata_kernel, struct draw_args, BLOCK, 3)
{
    __shared__ int64_t drawn[BLOCK];
    const int64_t stratum = TASK * (BLOCK - 1) + THREAD_INDEX - 1;
    const bool exists = stratum >= 0 && stratum < job.count;
    drawn[THREAD_INDEX] = exists ? draw_one(&job, draw_total(&job), stratum) : -1;
    team_sync();
    if (exists && THREAD_INDEX > 0)
        job.candidates[stratum] =
            drawn[THREAD_INDEX] == drawn[THREAD_INDEX - 1] ? -1 : drawn[THREAD_INDEX];
}
