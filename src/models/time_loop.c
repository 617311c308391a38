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
static int64_t next_snapshot(const struct problem *problem, int64_t step)
{
    const struct schedule *schedule = problem->schedule;
    int64_t next = INT64_MAX;
    for (int i = 0; i < schedule->snapshots.count + problem->comparing; i++)
        if (snapshot_step(schedule, i) >= step) next = min64(next, snapshot_step(schedule, i));
    return next;
}

static void visit_if_due(const struct time_loop *loop, struct event *event)
{
    const struct schedule *schedule = event->model->problem.schedule;
    const int64_t step = event->model->step;
    event->time = time_at(schedule, step);
    event->output = is_due(schedule, step, schedule->output_steps);
    event->comparison = (loop->measuring || event->model->problem.comparing) &&
                        is_due(schedule, step, schedule->error_steps);
    event->snapshot = next_snapshot(&event->model->problem, step) == step;
    const bool observed = event->output || event->comparison;
    event->diagnostics =
        rows_of(loop->table, 0, observed ? event->model->problem.ensemble.count : 0);
    if (observed) model_observe(event->model, event->diagnostics);
    if ((observed || event->snapshot) && arena_ready(&event->model->arena))
        loop->visit(loop->data, event);
    event->index += observed;
}

/* The steps until anything but an output is due. */
static int64_t free_steps(const struct time_loop *loop, const struct model *model)
{
    const struct problem *problem = &model->problem;
    const int64_t steps =
        min64(problem->schedule->steps, next_snapshot(problem, model->step + 1)) - model->step;
    if (!loop->measuring && !problem->comparing) return steps;
    return min64(steps,
                 steps_to_next(problem->schedule, model->step, problem->schedule->error_steps));
}

/* Advances by at most a stretch, and visits the events before its end. Returns the steps. */
static int64_t advance(const struct time_loop *loop, struct event *event, int64_t stretch,
                       struct loop_seconds *seconds)
{
    struct model *model = event->model;
    const struct schedule *s = model->problem.schedule;
    const int64_t first = model->step, room = min64(stretch, free_steps(loop, model));
    const int64_t intervals =
        first % s->output_steps ? 0 : min64(model->max_intervals, room / s->output_steps);
    const double began = wall_seconds();
    if (intervals > 1)
        model->type->run_ahead(model, intervals);
    else
        model_advance(model, min64(room, steps_to_next(s, first, s->output_steps)));
    const double solved = wall_seconds();
    for (int64_t k = 1; intervals > 1 && k <= intervals; k++) {
        model->step += s->output_steps;
        if (k < intervals) visit_if_due(loop, event);
    }
    seconds->solve += solved - began;
    seconds->output += wall_seconds() - solved;
    return model->step - first;
}

void time_loop_run(const struct time_loop *loop, struct model *model)
{
    const struct problem *problem = &model->problem;
    struct listener *listener = problem->backend->listener;
    struct loop_seconds unwanted = {0}, *seconds = loop->seconds ? loop->seconds : &unwanted;
    struct event event = {.model = model};
    const bool had_to_wait = listener->must_wait;
    listener->must_wait = true; /* the loop stops by itself, after a checkpoint */
    int64_t stretch = 8;
    for (bool visited = loop->resumed;; visited = false) {
        const double began = wall_seconds(),
                     fraction = (double)model->step / (double)problem->schedule->steps;
        if (!visited) visit_if_due(loop, &event);
        const double done = loop->done + (1 - loop->done - loop->left) * fraction;
        const bool goes_on =
            loop->phase ? progress_goes_on(problem, loop->phase, done) : arena_ready(&model->arena);
        bool last = !goes_on || fraction == 1;
        /* A model that is not advanced has nothing new to save. */
        if (loop->pause && model->type->advance) last |= !loop->pause(loop->data, last);
        const double paused = wall_seconds();
        seconds->output += paused - began;
        if (last) break;
        const int64_t steps = advance(loop, &event, stretch, seconds);
        /* A model that can run ahead is held back by the stretch even if it stops short of its end.
         */
        const bool limited = steps == stretch || (model->max_intervals && 2 * steps >= stretch);
        if (limited && all_max(problem->comm, wall_seconds() - paused) < STRETCH_SECONDS / 2)
            stretch *= 2;
    }
    listener->must_wait = had_to_wait;
    if (listener->is_stopping)
        fail(&problem->backend->failure, PICROM_STOPPED, "stopped at time %s%s",
             exact(time_at(problem->schedule, model->step)).text,
             loop->resumable ? "; go on with --resume" : "");
}
