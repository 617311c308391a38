/* The public functions for stepping by hand. */
#include "call.h"
#include "run/session.h"

#include <stdlib.h>

struct picrom_solver {
    struct session session;
    struct model *model;
    struct matrix table, particles;
    int64_t observed; /* the step that the table is of */
};

static void solver_allocate(picrom_solver *solver, struct arena *arena)
{
    solver->table =
        diagnostics_table(arena, &solver->session.problem, solver->session.problem.ensemble.count);
    solver->particles = particle_matrix(arena, &solver->session.problem, 2);
    solver->observed = -1;
}

static void solver_start(picrom_solver *solver)
{
    struct session *session = &solver->session;
    struct arena plan = {.backend = session->problem.backend, .planning = true};
    solver_allocate(solver, &plan);
    if (session->traits.type->train)
        fail(session->failure, PICROM_BAD_INPUT,
             "%s: model: \"%s\" chooses by whole solves, so it cannot be stepped; run the case, "
             "or take \"collocation\"",
             session->source, session->traits.name);
    if (!session_admit(session, footprint_sum(plan.bytes, model_footprint(&session->traits,
                                                                          &session->problem))))
        return;
    solver_allocate(solver, &session->arena);
    solver->model = model_create(&session->traits, &session->problem);
}

/* A solver that has failed keeps saying why. */
static picrom_status leave(picrom_solver *solver, struct call *call, picrom_error *error)
{
    const picrom_error *failure = solver ? solver->session.failure : NULL;
    if (failure && !call->error.status) communicator_agree(&solver->session.comm);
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
    else if (session_open(&solver->session, problem, options, FOR_RUN, &call.error))
        solver_start(solver);
    if (solver && (call.error.status || !communicator_agree(&solver->session.comm))) {
        model_destroy(solver->model);
        session_close(&solver->session, &call.error);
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
    return solver ? time_at(&solver->session.settings.schedule, solver->model->step) : NAN;
}
int64_t picrom_solver_members(const picrom_solver *solver)
{
    return solver ? solver->table.rows : 0;
}
int64_t picrom_solver_particles(const picrom_solver *solver)
{
    return solver ? solver->session.problem.mesh.total : 0;
}

/* Observes once for each step, which also shows whether the state is finite. */
static bool observe(picrom_solver *solver)
{
    if (solver->observed != solver->model->step) model_observe(solver->model, solver->table);
    solver->observed = solver->model->step;
    return !solver->session.failure->status;
}

static void fetch_diagnostic(picrom_solver *solver, const char *name, double *values,
                             picrom_error *error)
{
    int64_t column = 0;
    while (column < solver->table.columns &&
           strcmp(diagnostic_name(solver->session.problem.columns, column).text, name) != 0)
        column++;
    if (column == solver->table.columns)
        fail(error, PICROM_BAD_INPUT,
             "no diagnostic is named \"%.60s\"; take a column of diagnostics.csv, such as "
             "field_energy, or mode1 and so on up to output.modes",
             name);
    else if (observe(solver))
        memcpy(values, &AT(solver->table, 0, column), (size_t)solver->table.rows * sizeof *values);
}

picrom_status picrom_solver_diagnostic(picrom_solver *solver, const char *name, double *values,
                                       picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (call_needs(&call, solver, "solver") && call_needs(&call, name, "name") &&
        call_needs(&call, values, "values"))
        fetch_diagnostic(solver, name, values, &call.error);
    return leave(solver, &call, error);
}

static void fetch_state(picrom_solver *solver, int64_t member, double *const out[2],
                        picrom_error *error)
{
    const struct problem *problem = &solver->session.problem;
    if (member < 0 || member >= solver->table.rows) {
        fail(error, PICROM_BAD_INPUT, "member must be from 0 to %lld",
             (long long)solver->table.rows - 1);
        return;
    }
    if (!observe(solver)) return;
    const double width = cell_width(problem, member);
    solver->model->type->particles(solver->model, member, solver->particles);
    for (int j = 0; j < 2; j++) {
        const int64_t count = problem->mesh.total;
        download_particles(problem, packed_matrix(out[j], count, 1),
                           columns_of(solver->particles, j, 1));
        for (int64_t i = 0; i < count; i++) out[j][i] *= width;
    }
}

picrom_status picrom_solver_state(picrom_solver *solver, int64_t member, double *x, double *v,
                                  picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (call_needs(&call, solver, "solver") && call_needs(&call, x, "x") &&
        call_needs(&call, v, "v"))
        fetch_state(solver, member, (double *const[]){x, v}, &call.error);
    return leave(solver, &call, error);
}

void picrom_solver_destroy(picrom_solver *solver)
{
    if (!solver) return;
    model_destroy(solver->model);
    session_close(&solver->session, &(picrom_error){0});
    free(solver);
}
