#include "solve.h"

#include "base/machine.h"

void solve_members(const struct problem *problem, struct ensemble members,
                   const struct time_loop *loop)
{
    const struct problem part = problem_with(problem, members);
    const double began = wall_seconds();
    struct model *full = model_create(&full_traits, &part);
    if (loop->seconds) loop->seconds->setup += wall_seconds() - began;
    if (full) time_loop_run(loop, full);
    model_destroy(full);
}

static void set_up(const struct problem *problem, struct resolution resolution, int64_t members,
                   struct refined *refined, struct arena *arena)
{
    static const struct field_output no_fields;
    problem_refine(problem, resolution, refined);
    refined->schedule.snapshots.count = 0;
    refined->problem.fields = &no_fields;
    problem_divide(&refined->problem, members);
    problem_prepare(arena, &refined->problem);
}

static void enter(void *outputs, const struct event *event)
{
    if (event->output)
        outputs_enter(*(struct outputs *)outputs, event->model->problem.schedule,
                      event->model->step, 0, event->diagnostics);
}

void solve_curves(const struct problem *problem, struct ensemble members, const char *phase,
                  struct outputs outputs)
{
    struct arena arena = {.backend = problem->backend};
    const struct time_loop loop = {diagnostics_table(&arena, problem, members.count),
                                   .visit = enter, .data = &outputs, .phase = phase};
    solve_members(problem, members, &loop);
    arena_free(&arena);
}

void solve(const struct problem *problem, struct resolution resolution, struct ensemble members,
           const char *phase, struct outputs outputs, double complex *roots)
{
    struct arena arena = {.backend = problem->backend};
    struct refined refined;
    set_up(problem, resolution, members.count, &refined, &arena);
    solve_curves(&refined.problem, members, phase, outputs);
    outputs_measure(outputs, &refined.problem, members, roots);
    arena_free(&arena);
}

double solve_work(const struct problem *problem)
{
    const struct discretisation *d = problem->discretisation;
    return d->start_work + (double)problem->schedule->steps * d->step_work +
           (double)output_times(problem->schedule) * d->observing_work +
           RATE_WORK * fit_count(problem->quantities);
}

double solve_work_at(const struct problem *problem, struct resolution resolution)
{
    struct refined refined;
    problem_refine(problem, resolution, &refined);
    return solve_work(&refined.problem);
}

struct footprint solve_footprint(const struct problem *problem, struct resolution resolution,
                                 int64_t members)
{
    struct arena plan = {.backend = problem->backend, .planning = true};
    struct refined refined;
    set_up(problem, resolution, members, &refined, &plan);
    refined.problem.ensemble.count = members;
    return footprint_sum(plan.bytes, model_footprint(&full_traits, &refined.problem));
}
