/* The public functions with which a program steps a model itself. */
#include "call.h"
#include "commands/stepping.h"

#include <stdlib.h>

/* Leaves the call. Once a solver has failed, every later call returns that failure. */
static picrom_status leave(picrom_solver *solver, struct call *call, picrom_error *error)
{
    const picrom_error *failure = solver ? solver->context.failure : NULL;
    if (failure && !call->error.status) communicator_agree(&solver->context.comm);
    if (failure && failure->status) call->error = *failure;
    return call_leave(call, error);
}

picrom_status picrom_solver_create(const picrom_case *problem, const picrom_options *options,
                                   picrom_solver **out, picrom_error *error)
{
    struct call call;
    call_enter(&call);
    picrom_solver *solver = call_needs(&call, out, "out") ? calloc(1, sizeof *solver) : NULL;
    if (!solver)
        fail_memory(&call.error);
    else if (context_open(&solver->context, problem, options, FOR_RUN, &call.error))
        solver_start(solver);
    if (solver && (call.error.status || !communicator_agree(&solver->context.comm))) {
        model_destroy(solver->model);
        context_close(&solver->context, &call.error);
        free(solver);
    }
    const picrom_status status = call_leave(&call, error);
    if (out) *out = status ? NULL : solver;
    return status;
}

picrom_status picrom_solver_advance(picrom_solver *solver, int64_t steps, picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (steps < 0 || steps > MAX_STEPS)
        fail(&call.error, PICROM_BAD_INPUT, "steps must be from 0 to %d", MAX_STEPS);
    if (call_needs(&call, solver, "solver") && steps) model_advance(solver->model, steps);
    return leave(solver, &call, error);
}

double picrom_solver_time(const picrom_solver *solver)
{
    return solver ? time_at(&solver->context.settings.schedule, solver->model->step) : NAN;
}
int64_t picrom_solver_members(const picrom_solver *solver)
{
    return solver ? solver->table.rows : 0;
}
int64_t picrom_solver_particles(const picrom_solver *solver)
{
    int64_t count = 0;
    for (int k = 0; solver && k < MAX_SPECIES; k++)
        count += solver->problem.discretisation->particles[k];
    return count;
}

picrom_status picrom_solver_diagnostic(picrom_solver *solver, const char *name, double *values,
                                       picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (call_needs(&call, solver, "solver") && call_needs(&call, name, "name") &&
        call_needs(&call, values, "values"))
        solver_diagnostic(solver, name, values, &call.error);
    return leave(solver, &call, error);
}

picrom_status picrom_solver_state(picrom_solver *solver, int64_t member, double *x, double *v,
                                  picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (call_needs(&call, solver, "solver") && call_needs(&call, x, "x") &&
        call_needs(&call, v, "v"))
        solver_state(solver, member, (double *const[]){x, v}, &call.error);
    return leave(solver, &call, error);
}

int64_t picrom_solver_points(const picrom_solver *solver)
{
    return solver ? solver->problem.discretisation->field_points : 0;
}

picrom_status picrom_solver_field(picrom_solver *solver, int64_t member, double *x, double *field,
                                  picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (call_needs(&call, solver, "solver") && call_needs(&call, x, "x") &&
        call_needs(&call, field, "field"))
        solver_field(solver, member, x, field, &call.error);
    return leave(solver, &call, error);
}

int64_t picrom_solver_velocities(const picrom_solver *solver, int species)
{
    return solver && species >= 0 && species < MAX_SPECIES
               ? solver->problem.discretisation->velocities[species]
               : 0;
}

picrom_status picrom_solver_distribution(picrom_solver *solver, int64_t member, int species,
                                         double *x, double *v, double *f, picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (call_needs(&call, solver, "solver") && call_needs(&call, x, "x") &&
        call_needs(&call, v, "v") && call_needs(&call, f, "f"))
        solver_distribution(solver, member, species, (double *const[]){x, v, f}, &call.error);
    return leave(solver, &call, error);
}

picrom_status picrom_solver_weights(picrom_solver *solver, int64_t member, double *weights,
                                    picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (call_needs(&call, solver, "solver") && call_needs(&call, weights, "weights"))
        solver_weights(solver, member, weights, &call.error);
    return leave(solver, &call, error);
}

int64_t picrom_solver_rank(const picrom_solver *solver) { return solver ? solver_rank(solver) : 0; }

picrom_status picrom_solver_factors(picrom_solver *solver, double *basis, double *y, double *w,
                                    picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (call_needs(&call, solver, "solver") && call_needs(&call, basis, "basis") &&
        call_needs(&call, y, "y") && call_needs(&call, w, "w"))
        solver_factors(solver, (double *const[]){basis, y, w}, &call.error);
    return leave(solver, &call, error);
}

const char *picrom_solver_species(const picrom_solver *solver, int index, int64_t *particles)
{
    if (!solver || index < 0 || index >= solver->context.settings.plasma.species_count) return NULL;
    const struct species *species = &solver->context.settings.plasma.species[index];
    if (particles) *particles = solver->problem.discretisation->particles[index];
    return species->name;
}

void picrom_solver_destroy(picrom_solver *solver)
{
    if (!solver) return;
    model_destroy(solver->model);
    context_close(&solver->context, &(picrom_error){0});
    free(solver);
}
