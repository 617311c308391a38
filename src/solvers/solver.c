#include "solver.h"

struct problem problem_copy(const struct problem *problem, union options *copy)
{
    struct problem own = *problem;
    own.discretisation = memcpy(copy, problem->discretisation, sizeof *copy);
    return own;
}

int64_t coarsest_cells(const struct problem *problem)
{
    const int64_t periods = problem->plasma->box.periods;
    return min64(MAX_CELLS, periods * ceil_div(solver_of(problem)->fewest_cells(problem), periods));
}

int64_t coarsest_size(const struct problem *problem, int species)
{
    const struct solver *solver = solver_of(problem);
    return min64(solver->largest_size, solver->smallest_size(problem, species));
}

struct resolution resolution_of(const struct problem *problem)
{
    const struct discretisation *d = problem->discretisation;
    struct resolution own = {.cells = problem->plasma->box.cells, problem->schedule->steps};
    for (int k = 0; k < problem->plasma->species_count; k++)
        own.sizes[k] = max64(d->particles[k], d->velocities[k]);
    return own;
}

void problem_refine(const struct problem *problem, struct resolution resolution,
                    struct refined *out)
{
    out->plasma = *problem->plasma;
    out->schedule = schedule_with_steps(problem->schedule, resolution.steps);
    out->problem = problem_copy(problem, &out->options);
    out->problem.plasma = &out->plasma;
    out->problem.schedule = &out->schedule;
    plasma_set_cells(&out->plasma, resolution.cells);
    solver_of(problem)->resize(&out->problem, resolution.sizes);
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

void problem_find_wavenumbers(struct arena *arena, struct problem *problem)
{
    const struct expression wavenumber = problem->plasma->box.wavenumber;
    if (wavenumber.kind == FORMULAIC && !problem->wavenumbers) {
        double *values = arena_host(arena, problem->ensemble.count, sizeof *values);
        for (int64_t s = 0; values && s < problem->ensemble.count; s++)
            values[s] = expression_of(wavenumber, problem->ensemble, s);
        problem->wavenumbers = values;
    }
}

void problem_prepare(struct arena *arena, struct problem *problem)
{
    problem_find_wavenumbers(arena, problem);
    if (solver_of(problem)->prepare) solver_of(problem)->prepare(arena, problem);
}

int64_t filling_members(const struct problem *problem)
{
    const struct discretisation *d = problem->discretisation;
    return max64(64, ((int64_t)1 << 27) / (d->rows.total * d->columns)) *
           process_count(problem->comm);
}
