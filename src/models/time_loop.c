#include "time_loop.h"

#include "base/machine.h"

/* Stretches of steps grow to last about this long, so that progress is reported however rare the
 * output is. The results do not depend on them. */
#define STRETCH_SECONDS 1.0

static int64_t steps_to_next(const struct schedule *schedule, int64_t step, int64_t period)
{
    return min64(period - step % period, schedule->steps - step);
}

/* The first step from `step` on that has a snapshot. */
static int64_t next_snapshot(const struct schedule *schedule, int64_t step)
{
    int64_t next = INT64_MAX;
    for (int i = 0; i < schedule->snapshots.count + schedule->comparing; i++)
        if (snapshot_step(schedule, i) >= step) next = min64(next, snapshot_step(schedule, i));
    return next;
}

static void visit_if_due(const struct time_loop *loop, struct output_event *event)
{
    const struct schedule *schedule = event->model->problem.schedule;
    const int64_t step = event->model->step;
    event->time = time_at(schedule, step);
    event->output = is_due(schedule, step, schedule->output_steps);
    event->comparison =
        (loop->measuring || schedule->comparing) && is_due(schedule, step, schedule->error_steps);
    event->snapshot = next_snapshot(schedule, step) == step;
    const bool observed = event->output || event->comparison;
    event->diagnostics =
        rows_of(loop->table, 0, observed ? event->model->problem.ensemble.count : 0);
    if (observed) model_observe(event->model, event->diagnostics);
    if ((observed || event->snapshot) && !loop->context->failure->status)
        loop->visit(loop->data, event);
    event->index += observed;
}

static int64_t steps_to_event(const struct time_loop *loop, const struct schedule *schedule,
                              int64_t step)
{
    const int64_t steps = min64(steps_to_next(schedule, step, schedule->output_steps),
                                next_snapshot(schedule, step + 1) - step);
    return loop->measuring || schedule->comparing
               ? min64(steps, steps_to_next(schedule, step, schedule->error_steps))
               : steps;
}

/* The whole output periods that a model can run ahead over within a stretch. At the output times in
 * between, nothing may need its particles. */
static int64_t intervals_ahead(const struct time_loop *loop, const struct model *model,
                               int64_t stretch)
{
    const struct schedule *s = model->problem.schedule;
    if (model->step % s->output_steps || has_portraits(model->problem.portraits)) return 0;
    int64_t steps = min64(min64(stretch, s->steps - model->step),
                          next_snapshot(s, model->step + 1) - model->step);
    if (loop->measuring || s->comparing)
        steps = min64(steps, steps_to_next(s, model->step, s->error_steps));
    return min64(model->most_intervals, steps / s->output_steps);
}

/* Advances by at most a stretch, and visits the events before its end. Returns the steps. */
static int64_t advance(const struct time_loop *loop, struct output_event *event, int64_t stretch,
                       struct loop_seconds *seconds)
{
    struct model *model = event->model;
    const struct schedule *s = model->problem.schedule;
    const int64_t intervals = intervals_ahead(loop, model, stretch), first = model->step;
    const double began = wall_seconds();
    if (intervals > 1)
        model->type->run_ahead(model, intervals);
    else
        model_advance(model, min64(stretch, steps_to_event(loop, s, first)));
    const double solved = wall_seconds();
    for (int64_t k = 1; intervals > 1 && k <= intervals; k++) {
        model->step += s->output_steps;
        if (k < intervals) visit_if_due(loop, event);
    }
    seconds->solve += solved - began;
    seconds->output += wall_seconds() - solved;
    return model->step - first;
}

void time_loop_run(const struct time_loop *loop, struct model *model, struct loop_seconds *seconds)
{
    const struct schedule *schedule = model->problem.schedule;
    struct output_event event = {.model = model};
    bool visited = loop->resumed;
    const bool had_to_wait = loop->context->listener.must_wait;
    loop->context->listener.must_wait = true; /* the loop stops by itself, after a checkpoint */
    for (int64_t stretch = 8;; visited = false) {
        const double began = wall_seconds(),
                     fraction = (double)model->step / (double)schedule->steps;
        if (!visited) visit_if_due(loop, &event);
        const bool last =
            !context_progress(loop->context, loop->phase, loop->done + loop->share * fraction) ||
            fraction == 1 || (loop->gives_up && loop->gives_up(loop->data));
        if (loop->pause) loop->pause(loop->data, last);
        const double paused = wall_seconds();
        seconds->output += paused - began;
        if (last) break;

        const int64_t steps = advance(loop, &event, stretch, seconds);
        /* A model that can run ahead is held back by the stretch even if it stops short of its end.
         */
        const bool limited = steps == stretch || (model->most_intervals && 2 * steps >= stretch);
        if (limited && all_max(&loop->context->comm, wall_seconds() - paused) < STRETCH_SECONDS / 2)
            stretch *= 2;
    }
    loop->context->listener.must_wait = had_to_wait;
    if (loop->context->stopping)
        fail(loop->context->failure, PICROM_STOPPED, "stopped at time %s%s",
             exact(time_at(schedule, model->step)).text,
             loop->pause && !schedule->comparing &&
                     loop->context->settings.output.checkpoint_seconds > 0
                 ? "; go on with --resume"
                 : "");
}
