#include "solver.h"

void turn_cells(struct refined *refined, double factor)
{
    refined->plasma.box.cells = (int64_t)ceil(factor * (double)refined->plasma.box.cells);
}

void turn_step(struct refined *refined, double factor)
{
    struct schedule *s = &refined->schedule;
    s->step /= factor;
    s->steps *= (int64_t)factor;
    s->output_steps *= (int64_t)factor;
    s->error_steps *= (int64_t)factor;
}

struct problem problem_copy(const struct problem *problem, union options *copy)
{
    struct problem own = *problem;
    own.discretisation = memcpy(copy, problem->discretisation, sizeof *copy);
    return own;
}

void problem_refine(const struct problem *problem, struct resolution resolution,
                    struct refined *out)
{
    const struct knobs knobs = solver_of(problem)->knobs(problem);
    out->plasma = *problem->plasma;
    out->schedule = *problem->schedule;
    out->problem = problem_copy(problem, &out->options);
    out->problem.plasma = &out->plasma;
    out->problem.schedule = &out->schedule;
    for (int k = 0; k < knobs.count; k++)
        if (resolution.factors[k] && !isnan(knobs.list[k].order))
            knobs.list[k].turn(out, resolution.factors[k]);
    solver_of(problem)->settle(&out->problem);
}

/* Dividing the members needs no messages between outputs, so it is preferred unless it would leave
 * the processes idle for over a quarter of their time. */
void problem_divide(const struct problem *problem, int64_t at_once)
{
    const int64_t processes = process_count(problem->comm);
    const bool is_even = at_once && 4 * at_once >= 3 * processes * ceil_div(at_once, processes);
    if (processes > 1 && !is_even && !divides_states(problem) && solver_of(problem)->divide)
        solver_of(problem)->divide(problem, !at_once);
}

void problem_prepare(struct arena *arena, struct problem *problem)
{
    const struct expression wavenumber = problem->plasma->box.wavenumber;
    if (wavenumber.kind == FORMULAIC && !problem->wavenumbers) {
        double *values = arena_host(arena, problem->ensemble.count, sizeof *values);
        for (int64_t s = 0; values && s < problem->ensemble.count; s++)
            values[s] = expression_of(wavenumber, problem->ensemble, s);
        problem->wavenumbers = values;
    }
    if (solver_of(problem)->prepare) solver_of(problem)->prepare(arena, problem);
}

int64_t filling_members(const struct problem *problem)
{
    const struct discretisation *d = problem->discretisation;
    return max64(64, ((int64_t)1 << 27) / (d->rows.total * d->columns)) *
           process_count(problem->comm);
}
