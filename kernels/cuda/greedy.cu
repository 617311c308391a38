/* Kernels that build the EIM: shared/lowrank/interpolation.h, with the rows of each mode spread
 * over the grid. How many modes and terms there are stays on the device, so the host launches for
 * the most that there can be, and blocks with nothing to do leave at once. */
#include "tree.cuh"

struct column_size {
    double norm, peak; /* the sum of the squares, and the largest magnitude */
};

/* column -= ratio * pivot, by a warp. It loads a batch before it stores any, since the compiler
 * must assume that the two columns overlap. */
FORMULA struct column_size eliminate_rows(double *column, double ratio, const double *pivot,
                                          int64_t rows)
{
    enum { BATCH = 4 };
    struct column_size found = {0, 0};
    ROLLED
    for (int64_t i = THREAD_INDEX % WARP; i < rows; i += BATCH * WARP) {
        double values[BATCH];
        UNROLL
        for (int k = 0; k < BATCH; k++)
            values[k] =
                i + k * WARP < rows ? fma(-ratio, pivot[i + k * WARP], column[i + k * WARP]) : 0;
        UNROLL
        for (int k = 0; k < BATCH; k++) {
            if (i + k * WARP < rows) column[i + k * WARP] = values[k];
            found.norm = fma(values[k], values[k], found.norm);
            found.peak = fmax(found.peak, fabs(values[k]));
        }
    }
    return found;
}

#define HAVE_OWN_ELIMINATE
#define eliminate eliminate_rows
#include "shared/lowrank/weights.h"

/* A block's part in a job. */
struct part {
    int mode;
    struct slice slice;
    struct tree tree;
    struct greedy all, own; /* the mode's work, and the block's rows of it */
    struct greedy_progress *progress;
};

/* False if the mode is not in use. A job without rows has a task for each slot. */
FORMULA bool find_part(const struct greedy_job *job, int64_t task, bool by_rows, struct part *part)
{
    part->slice = by_rows ? slice_of(job->trees.leaves, job->a.rows, task)
                          : slice_at(job->trees.leaves, job->a.rows, task, 0);
    const int slot = (int)part->slice.member;
    part->mode = job->first_mode + slot;
    part->tree = tree_at(job->trees, slot);
    part->all = greedy_of(&job->a, slot);
    part->own = greedy_rows(part->all, part->slice.first, part->slice.count);
    part->progress = job->progress + slot;
    return part->mode < job->a.terms.state->modes;
}

FORMULA struct choice choice_so_far(const struct greedy_job *job, const struct part *part)
{
    return choice_of(&job->a, part->mode, part->progress->chosen);
}

/* The first row at which `values` has its largest magnitude, which is `entry` of the tree. */
FORMULA int64_t find_peak(const struct part *part, const double *root, int entry,
                          const double *values)
{
    const struct slice slice = tree_first(part->tree, part->all.residual.rows, entry, root[entry]);
    return slice.first + team_argmax(values + slice.first, slice.count);
}

KERNEL(modes_kernel, struct eim_build_args, BLOCK, 2) { choose_modes(&job); }

KERNEL(amplitudes_kernel, struct greedy_job, BLOCK, 2)
{
    struct part part;
    if (!find_part(&job, TASK, false, &part)) return;
    sum_snapshots(&job.a, &part.all, part.mode);
    if (THREAD_INDEX == 0) part.progress->chosen = part.progress->extra = 0;
}

/* In the last block of a round: chooses the next term, unless the residuals meet the tolerance. */
FORMULA void choose_term(const struct greedy_job *job, const struct part *part, const double *root)
{
    const struct greedy *g = &part->all;
    const int64_t columns = g->residual.columns;
    TEAM_FOR (j, columns)
        if (job->round == 0 || g->norms[j] > 0) g->norms[j] = root[j];
    team_sync();
    const int64_t best = team_argmax(g->norms, columns);
    const double limit =
        job->round ? part->progress->limit : greedy_limit(&job->a, g->norms[best], root[columns]);
    if (!(g->norms[best] > limit)) return;
    const int64_t row = find_peak(part, root, (int)(columns + 1 + best), &AT(g->residual, 0, best));
    greedy_take(g, choice_of(&job->a, part->mode, job->round), best, row);
    if (THREAD_INDEX > 0) return;
    part->progress->limit = limit;
    part->progress->chosen = job->round + 1;
}

/* Round 0 takes the snapshots, and each later one eliminates the last term from them. A leaf holds
 * each column's norm, the count of candidates drawn, and each column's peak. */
KERNEL(greedy_kernel, struct greedy_job, BLOCK, 3)
{
    struct part part;
    if (!find_part(&job, TASK, true, &part) || part.progress->chosen != job.round) return;
    const struct matrix residual = part.own.residual;
    double *leaf = tree_leaf(part.tree, part.slice);
    if (job.round == 0) {
        take_snapshots(&job.a, &part.own, part.mode, part.slice.first);
        const int64_t drawn = count_live(
            job.a.candidates ? job.a.candidates + part.slice.first : NULL, residual.rows);
        if (THREAD_INDEX == 0) leaf[residual.columns] = (double)drawn;
    }
    const int last = job.round ? choice_so_far(&job, &part).snapshots[job.round - 1] : 0;
    WARP_FOR (j, residual.columns) {
        const double ratio = job.round ? part.own.ratios[j] : 0;
        if (job.round && ratio == 0) continue; /* its leaf still holds */
        const struct column_size own = eliminate_rows(
            &AT(residual, 0, j), ratio, &AT(residual, 0, job.round ? last : j), residual.rows);
        const double norm = lane_sum(own.norm), peak = lane_max(own.peak);
        if (THREAD_INDEX % WARP > 0) continue;
        leaf[j] = norm;
        leaf[residual.columns + 1 + j] = peak;
    }
    const double *root = tree_climb(part.tree, part.slice);
    if (root) choose_term(&job, &part, root);
}

/* The next four oversample. For the first two, the round is the term that they make cardinal. */

KERNEL(ratios_kernel, struct greedy_job, BLOCK, 2)
{
    struct part part;
    if (find_part(&job, TASK, false, &part) && job.round < part.progress->chosen)
        cardinal_ratios(&part.all, choice_so_far(&job, &part), job.round);
}

KERNEL(cardinal_kernel, struct greedy_job, BLOCK, 3)
{
    struct part part;
    if (find_part(&job, TASK, true, &part) && job.round < part.progress->chosen)
        cardinal_rows(&part.own, choice_so_far(&job, &part), job.round);
}

KERNEL(leverage_kernel, struct greedy_job, BLOCK, 3)
{
    struct part part;
    if (!find_part(&job, TASK, true, &part) || part.progress->extra != job.round) return;
    const struct choice c = choice_so_far(&job, &part);
    find_leverage(&part.own, c, c.count + job.round, part.slice.first);
    const double own = part.own.leverage[team_argmax(part.own.leverage, part.slice.count)];
    if (THREAD_INDEX == 0) *tree_leaf(part.tree, part.slice) = own;
    const double *root = tree_climb(part.tree, part.slice);
    if (!root || !(*root > 0)) return;
    take_extra_row(&part.all, c, c.count + job.round, find_peak(&part, root, 0, part.all.leverage));
    if (THREAD_INDEX == 0) part.progress->extra = job.round + 1;
}

KERNEL(shrink_kernel, struct greedy_job, BLOCK, 3)
{
    struct part part;
    if (!find_part(&job, TASK, true, &part) || part.progress->extra != job.round + 1) return;
    const struct choice c = choice_so_far(&job, &part);
    shrink_rows(&part.own, c, shrink_for(&part.all, c.rows[c.count + job.round]));
}

KERNEL(terms_kernel, struct greedy_job, BLOCK, 2)
{
    struct part part;
    if (!find_part(&job, TASK, false, &part)) return;
    const struct choice c = choice_so_far(&job, &part);
    finish_mode(&job.a, &part.all, part.mode, c, c.count + part.progress->extra);
}
