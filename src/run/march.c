#include "march.h"

#include "base/machine.h"
#include "io/snapshots.h"

/* Batches of steps grow to last about this long, so that progress is heard of however rare the
 * output is. The results do not depend on them. */
#define BATCH_SECONDS 1.0

static bool is_due(const struct settings *settings, int64_t step, int64_t period)
{
    return step % period == 0 || step == settings->derived.steps;
}

static int64_t steps_to_next(const struct settings *settings, int64_t step, int64_t period)
{
    return min64(period - step % period, settings->derived.steps - step);
}

/* The first step from `step` on that has a snapshot. A comparison always ends with one. */
static int64_t next_snapshot(const struct march *march, const struct settings *settings,
                             int64_t step)
{
    int64_t next = march->comparing ? settings->derived.steps : INT64_MAX;
    for (int i = 0; i < settings->output.snapshots.count; i++) {
        const int64_t due = snapshot_step(settings, i);
        if (due >= step) next = min64(next, due);
    }
    return next;
}

static void visit_if_due(const struct march *march, struct stop *stop)
{
    const struct settings *settings = stop->model->problem.settings;
    const int64_t step = stop->model->step;
    stop->time = time_at(settings, step);
    stop->output = is_due(settings, step, settings->derived.output_steps);
    stop->comparison = (march->measuring || march->comparing) &&
                       is_due(settings, step, settings->derived.error_steps);
    stop->snapshot = next_snapshot(march, settings, step) == step;
    const bool observed = stop->output || stop->comparison;
    stop->diagnostics =
        rows_of(march->table, 0, observed ? stop->model->problem.ensemble.count : 0);
    if (observed) model_observe(stop->model, stop->diagnostics);
    if ((observed || stop->snapshot) && !march->session->failure->status)
        march->visit(march->context, stop);
    stop->index += observed;
}

static int64_t steps_to_stop(const struct march *march, const struct settings *settings,
                             int64_t step)
{
    const int64_t steps = min64(steps_to_next(settings, step, settings->derived.output_steps),
                                next_snapshot(march, settings, step + 1) - step);
    return march->measuring || march->comparing
               ? min64(steps, steps_to_next(settings, step, settings->derived.error_steps))
               : steps;
}

void march_to_end(const struct march *march, struct model *model, struct march_seconds *seconds)
{
    const struct settings *settings = model->problem.settings;
    struct stop stop = {.model = model};
    bool visited = march->resumed;
    for (int64_t batch = 8;; visited = false) {
        const double began = wall_seconds(),
                     fraction = (double)model->step / (double)settings->derived.steps;
        if (!visited) visit_if_due(march, &stop);
        const bool last = !session_progress(march->session, march->phase,
                                            march->done + march->share * fraction) ||
                          fraction == 1;
        if (march->pause) march->pause(march->context, model, last);
        const double paused = wall_seconds();
        seconds->output += paused - began;
        if (last) break;

        const int64_t steps = min64(batch, steps_to_stop(march, settings, model->step));
        model_advance(model, steps);
        const double spent = wall_seconds() - paused;
        seconds->solve += spent;
        if (steps == batch && all_max(&march->session->comm, spent) < BATCH_SECONDS / 2) batch *= 2;
    }
    if (march->session->stopping)
        fail(march->session->failure, PICROM_STOPPED, "stopped at time %s%s",
             exact(time_at(settings, model->step)).text,
             march->pause && settings->output.checkpoint_seconds > 0 ? "; go on with --resume"
                                                                     : "");
}
