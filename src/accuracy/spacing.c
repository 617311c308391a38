#include "spacing.h"

#include "models/solve.h"
#include "solvers/step_limits.h"

/* In radians of the fastest oscillation. Outputs that are further apart than the first angle may
 * hide a swing, so the members are solved again with outputs at the second. */
#define SPARSE_ANGLE 0.55
#define DENSE_ANGLE 0.3

static bool has_reductions(const struct quantities *all)
{
    for (const struct quantity *q = all->list; q < all->list + all->count; q++)
        if (!q->formula && !is_fit(q)) return true;
    return false;
}

/* Returns whether more outputs are needed, and fit into the memory. */
static bool make_dense(const struct search *s, struct schedule *schedule)
{
    const struct problem probed = problem_with(s->problem, s->probes);
    const double angle =
        schedule->step * fastest_oscillation(&probed, time_at(schedule, schedule->steps));
    if (schedule->output_steps == 1 || !(angle * (double)schedule->output_steps > SPARSE_ANGLE))
        return false;
    schedule->output_steps = max64(1, (int64_t)(DENSE_ANGLE / angle));
    const int64_t values = s->count * diagnostic_count(probed.columns);
    return sizeof(double) * (double)values * (double)output_times(schedule) <= s->memory / 2;
}

/* Changes `quantities`, which are those of the search's resolution. */
static void measure_better(const struct search *s, struct matrix quantities)
{
    struct schedule schedule = schedule_with_steps(s->problem->schedule, s->resolution.steps);
    if (!make_dense(s, &schedule)) {
        outputs_measure_finer((struct outputs){s->found.outputs.curves, quantities}, s->problem,
                              s->probes);
        return;
    }
    struct problem dense = *s->problem;
    struct arena arena = {.backend = dense.backend};
    dense.schedule = &schedule;
    const struct outputs own = outputs_create(&arena, &dense, s->count);
    if (arena_ready(&arena)) solve(&dense, s->resolution, s->probes, NULL, own, NULL);
    if (arena_ready(&arena))
        outputs_measure_finer((struct outputs){own.curves, quantities}, &dense, s->probes);
    arena_free(&arena);
}

void find_spacing_errors(const struct search *s, double *errors)
{
    const int count = s->problem->quantities->count;
    double values[MAX_PROBES * MAX_QUANTITIES];
    struct probe_outputs better = s->found;
    if (!has_reductions(s->problem->quantities)) return;
    better.outputs.quantities = packed_matrix(values, s->count, count);
    copy_on_host(better.outputs.quantities, s->found.outputs.quantities);
    measure_better(s, better.outputs.quantities);
    for (int k = 0; k < count; k++)
        errors[k] =
            fmax(0, search_change(s, &better, diagnostic_count(s->problem->columns) + k).error);
}
