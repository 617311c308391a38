/* Kernels that choose sample members by pivoting, and fit and weigh them. */
#include "products.cuh"
#include "shared/lowrank/sampling.h"

/* Passs a slice of the rows, and returns its largest squared residual. A `rank` other than 0 is
 * half the columns. */
FORMULA double project_slice(const struct pivot_args *given, const double *direction, int pass,
                             struct slice slice, int64_t rank)
{
    struct pivot_args a = *given;
    if (rank) a.source.columns = 2 * rank;
    double peak = 0;
    TEAM_FOR (i, slice.count) peak = fmax(peak, pivot_row(&a, direction, pass, slice.first + i));
    return team_max(peak);
}

/* The first row of a slice that ties with the peak. */
FORMULA int64_t first_tie(const struct pivot_args *a, struct slice slice, double peak)
{
    return slice.first + team_first(pivot_norms(a) + slice.first, slice.count, pivot_tie(peak));
}

/* One pass over the grid, and the choice of its pivot. */
KERNEL(pivot_kernel, struct pivot_job, BLOCK, 3)
{
    const struct pivot_args *a = &job.a.a;
    const struct pivot_state state = pivot_state_of(a, job.a.state);
    const struct slice slice = slice_at(job.tree.leaves, a->source.rows, 0, TASK);
    const int64_t half = a->source.columns % 2 ? 0 : a->source.columns / 2;
    const double own = WITH_RANK(half, project_slice, a, state.direction, job.a.pass, slice);
    if (job.a.pass == a->count) return;
    if (THREAD_INDEX == 0) *tree_leaf(job.tree, slice) = own;
    const double *peak = tree_climb(job.tree, slice);
    if (!peak) return;
    const double cut = pivot_cut(state, job.a.pass, *peak);
    int64_t row = -1;
    if (*peak > cut)
        row = first_tie(a, tree_first(job.tree, a->source.rows, 0, pivot_tie(*peak)), *peak);
    pivot_take(a, state, job.a.pass, cut, row);
}

/* The same for a caller that chooses the pivots. */
KERNEL(project_kernel, struct project_args, BLOCK, 3)
{
    pivot_chunk(&job.a, pivot_state_of(&job.a, job.state), job.pass, TASK);
}

/* A choice with its sizes written out, which makes them constants where `rank` is one. That may be
 * 0; otherwise there are twice as many samples. */
FORMULA struct choose_args with_rank(const struct choose_args *given, int64_t rank)
{
    struct choose_args a = *given;
    if (!rank) return a;
    a.pivot.source.columns = a.sample.fit.rows = a.sample.fit.columns = 2 * rank;
    a.pivot.count = 2 * (int)rank;
    a.sample.picked.columns = a.weigh.w.columns = rank;
    return a;
}

FORMULA int64_t usual_rank(const struct choose_args *a)
{
    return a->pivot.count == a->pivot.source.columns ? a->pivot.count / 2 : 0;
}

/* Fits and weighs the samples that have been chosen. `work` begins with their packed moments. */
FORMULA void fit_and_weigh(const struct choose_args *given, double *work, int64_t rank)
{
    struct choose_args a = with_rank(given, rank);
    const int64_t n = a.sample.picked.columns, samples = a.sample.fit.rows;
    a.weigh.products = matrix_take(&work, 2 * n, 2 * n + a.sample.fit.columns);
    a.weigh.fit = a.sample.fit = matrix_take(&work, samples, a.sample.fit.columns);
    a.weigh.weights = matrix_take(&work, samples, n);
    sample_fit(&a.sample, work);
    block_copy(given->sample.fit, a.sample.fit);
    if (!given->weigh.weights.data) return;
    weigh_samples(&a.weigh, work);
    block_copy(given->weigh.weights, a.weigh.weights);
}

/* Every pass of every round, with the residuals in shared memory. */
FORMULA void pivot_in_block(const struct choose_args *given, struct slice all, int64_t rank)
{
    struct pivot_args whole = with_rank(given, rank).pivot;
    double *work = small_room(NULL);
    whole.work = matrix_take(&work, all.count, whole.source.columns + 1);
    const struct pivot_state state = pivot_state_of(&whole, work);
    ROLLED
    for (int taken = 0; taken < whole.count; taken += (int)whole.source.columns) {
        const struct pivot_args a = pivot_round(whole, taken);
        ROLLED
        for (int pass = 0; pass < pivot_passes(&a); pass++) {
            const double peak = project_slice(&a, state.direction, pass, all, 0);
            if (pass == a.count) break;
            const double cut = pivot_cut(state, pass, peak);
            pivot_take(&a, state, pass, cut, peak > cut ? first_tie(&a, all, peak) : -1);
        }
    }
}

/* The whole choice, for members so few that one block holds them. */
KERNEL(choose_kernel, struct choose_args, BLOCK, 1)
{
    const struct slice all = {0, 0, 0, job.pivot.source.rows};
    WITH_RANK(usual_rank(&job), pivot_in_block, &job, all);
    if (job.weigh.weights.data)
        block_product(job.products.left, job.products.right, all, small_room(NULL));
    team_sync();
    WITH_RANK(usual_rank(&job), fit_and_weigh, &job, small_room(NULL));
}

/* What follows the last pivot of many members: the pass that completes their coordinates, if that
 * is still to do, and then their moments, the fit and the weights. */
KERNEL(fit_kernel, struct fit_job, BLOCK, 2)
{
    const struct choose_args *a = &job.a;
    const struct slice slice = slice_at(job.tree.leaves, a->pivot.source.rows, 0, TASK);
    if (job.state)
        WITH_RANK(usual_rank(a), project_slice, &a->pivot,
                  pivot_state_of(&a->pivot, job.state).direction, a->pivot.count, slice);
    if (a->weigh.weights.data)
        block_product(a->products.left, a->products.right, slice, tree_leaf(job.tree, slice));
    const double *products = tree_climb(job.tree, slice);
    if (!products) return;
    double *work = small_room(job.work);
    TEAM_FOR (e, job.tree.width) work[e] = products[e];
    team_sync();
    WITH_RANK(usual_rank(a), fit_and_weigh, a, work);
}

/* The sample operation, outside a choice. It may have a thousand columns, so it goes in parts. */
KERNEL(sample_kernel, struct sample_job, BLOCK, 2)
{
    if (job.column < 0)
        sample_pick(&job.a);
    else if (job.column < job.t.rows)
        sample_orthogonalise(job.a.fit, job.t, job.column);
    else if (ITEM < job.a.fit.rows)
        sample_solve(job.a.fit, job.t, ITEM);
}

KERNEL(weigh_kernel, struct weigh_job, BLOCK, 2) { weigh_samples(&job.a, small_room(job.work)); }
