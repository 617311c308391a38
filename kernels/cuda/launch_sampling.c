/* The operations that choose, fit and weigh sample members. */
#include "composed.h"
#include "host.h"
#include "shared/lowrank/sampling.h"

/* Pivoting's floor and direction lie at the end of the small workspace, clear of the fit. */
static double *pivot_state_room(const struct cuda *cuda, const struct pivot_args *a)
{
    return cuda->queue.workspace.small + SMALL_DOUBLES - (1 + a->source.columns);
}

/* A launch for each of the first so many passes. */
static void run_passes(struct cuda *cuda, const struct pivot_args *a, int passes)
{
    struct pivot_job job = {{.a = *a, .state = pivot_state_room(cuda, a)},
                            plan_tree(cuda, a->source.rows, BLOCK, 1, 0)};
    for (; job.a.pass < passes; job.a.pass++)
        LAUNCH(cuda, pivot_kernel, job, .tasks = job.tree.leaves.count,
               .bytes = 2 * bytes_of(a->work));
}

static void pivot(struct backend *backend, const struct pivot_args *a)
{
    run_passes(cuda_of(backend), a, pivot_passes(a));
}

static void project(struct backend *backend, const struct project_args *job)
{
    LAUNCH(cuda_of(backend), project_kernel, *job, .tasks = pivot_chunks(&job->a));
}

/* Of fit_and_weigh() in sampling.cu. */
static size_t fit_doubles(const struct choose_args *a)
{
    const int64_t n = a->sample.picked.columns, directions = a->sample.fit.columns;
    return (size_t)(2 * n * (2 * n + directions) + a->sample.fit.rows * (directions + n) +
                    max64((int64_t)sample_doubles(&a->sample), (int64_t)weigh_doubles(n)));
}

static void choose_over_grid(struct cuda *cuda, const struct choose_args *a)
{
    /* After a single round, the pass that only finds coordinates joins the pass for the moments.
     */
    const bool one_round = a->pivot.count <= a->pivot.source.columns;
    if (one_round)
        run_passes(cuda, &a->pivot, a->pivot.count);
    else
        pivot_in_rounds(&cuda->backend, &a->pivot);
    const int64_t entries = max64(1, a->products.out.rows * a->products.out.columns);
    const struct small_room room = plan_small(cuda, fit_doubles(a));
    const struct fit_job job = {*a, plan_tree(cuda, a->pivot.source.rows, BLOCK, entries, entries),
                                one_round ? pivot_state_room(cuda, &a->pivot) : NULL, room.work};
    LAUNCH(cuda, fit_kernel, job, .tasks = job.tree.leaves.count, .shared_bytes = room.shared_bytes,
           .work = (double)(job.tree.leaves.size * entries),
           .bytes = 2 * bytes_of(a->pivot.work) + bytes_of(a->products.right));
}

/* A pass has a thread for each member, and its barriers are quicker with fewer warps. At higher
 * ranks the moments take longer than the passes, and those need all the warps that they can get. */
static int choose_threads(const struct choose_args *a)
{
    enum { HALF_BLOCK = BLOCK / 2, HIGHEST_SWEEPING_RANK = 8 };
    const bool passes_dominate =
        !a->weigh.weights.data || a->sample.picked.columns <= HIGHEST_SWEEPING_RANK;
    return a->pivot.source.rows <= HALF_BLOCK && passes_dominate ? HALF_BLOCK : BLOCK;
}

static void choose(struct backend *backend, const struct choose_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    const int64_t residuals = (a->pivot.source.rows + 1) * (a->pivot.source.columns + 1);
    const struct small_room room =
        plan_small(cuda, (size_t)max64(residuals, (int64_t)fit_doubles(a)));
    if (room.work)
        choose_over_grid(cuda, a);
    else
        LAUNCH(cuda, choose_kernel, *a, .tasks = 1, .threads = choose_threads(a),
               .shared_bytes = room.shared_bytes);
}

static void sample(struct backend *backend, const struct sample_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    const int64_t columns = a->fit.columns;
    struct sample_job job = {*a, packed_matrix(cuda->queue.workspace.large, columns, columns), -1};
    for (; job.column < columns; job.column++) LAUNCH(cuda, sample_kernel, job, .tasks = 1);
    if (columns)
        LAUNCH(cuda, sample_kernel, job, .tasks = ceil_div(a->fit.rows, BLOCK),
               .work = (double)(BLOCK * columns * columns));
}

static void weigh(struct backend *backend, const struct weigh_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    const struct small_room room = plan_small(cuda, weigh_doubles(a->w.columns));
    const struct weigh_job job = {*a, room.work};
    LAUNCH(cuda, weigh_kernel, job, .tasks = 1, .shared_bytes = room.shared_bytes);
}

void cuda_install_sampling(struct operations *ops)
{
    ops->pivot = pivot;
    ops->project = project;
    ops->choose = choose;
    ops->sample = sample;
    ops->weigh = weigh;
}
