#include "stepping.h"

#include "solvers/pic/populations.h"

static void solver_allocate(picrom_solver *solver, struct arena *arena)
{
    solver->table =
        diagnostics_table(arena, &solver->context.problem, solver->context.problem.ensemble.count);
    solver->particles = particle_matrix(arena, &solver->context.problem, 2);
    solver->portrayer = portrayer_create(arena, &solver->context.problem);
    solver->portrait = arena_host_matrix(arena, portrait_size(&solver->context.problem), 1);
    solver->observed = -1;
}

void solver_start(picrom_solver *solver)
{
    struct context *context = &solver->context;
    struct arena plan = {.backend = context->problem.backend, .planning = true};
    solver_allocate(solver, &plan);
    if (context->traits.type->train)
        fail(context->failure, PICROM_BAD_INPUT,
             "%s: model: \"%s\" is trained on complete runs of the full model, so it cannot be "
             "stepped; run the case, or take \"collocation\"",
             context->source, context->traits.name);
    if (!context_admit(context, footprint_sum(plan.bytes, model_footprint(&context->traits,
                                                                          &context->problem))))
        return;
    solver_allocate(solver, &context->arena);
    solver->model = model_create(&context->traits, &context->problem);
}

/* Observes once for each step, which also shows whether the state is finite. */
static bool observe(picrom_solver *solver)
{
    if (solver->observed != solver->model->step) model_observe(solver->model, solver->table);
    solver->observed = solver->model->step;
    return !solver->context.failure->status;
}

void solver_diagnostic(picrom_solver *solver, const char *name, double *values, picrom_error *error)
{
    const int64_t column = diagnostic_find(solver->context.problem.columns, name);
    if (column < 0)
        fail(error, PICROM_BAD_INPUT,
             "no diagnostic is named \"%.60s\"; take a column of diagnostics.csv, such as "
             "field_energy, or mode1 and so on up to output.modes",
             name);
    else if (observe(solver))
        memcpy(values, &AT(solver->table, 0, column), (size_t)solver->table.rows * sizeof *values);
}

static bool has_member(const picrom_solver *solver, int64_t member, picrom_error *error)
{
    return (member >= 0 && member < solver->table.rows) ||
           fail(error, PICROM_BAD_INPUT, "member must be from 0 to %lld",
                (long long)solver->table.rows - 1);
}

void solver_field(picrom_solver *solver, int64_t member, double *x, double *field,
                  picrom_error *error)
{
    const struct problem *problem = &solver->context.problem;
    if (!has_member(solver, member, error) || !observe(solver)) return;
    solver->model->type->portray(solver->model, member, &solver->portrayer, solver->portrait.data);
    for (int64_t i = 0; i < field_points(&problem->plasma->grid); i++) {
        x[i] = cell_width(problem, member) * ((double)i + 0.5) / problem->mesh.degree;
        field[i] = AT(solver->portrait, i, 0);
    }
}

void solver_weights(picrom_solver *solver, int64_t member, double *weights, picrom_error *error)
{
    if (has_member(solver, member, error)) real_weights(&solver->context.problem, member, weights);
}

void solver_state(picrom_solver *solver, int64_t member, double *const out[2], picrom_error *error)
{
    const struct problem *problem = &solver->context.problem;
    if (!has_member(solver, member, error)) return;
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

int64_t solver_rank(const picrom_solver *solver)
{
    const struct model *model = solver->model;
    return model->type->factors ? model->type->history(model).columns : 0;
}

void solver_factors(picrom_solver *solver, double *const out[3], picrom_error *error)
{
    const int64_t rank = solver_rank(solver), members = solver->table.rows;
    if (!rank)
        fail(error, PICROM_BAD_INPUT,
             "%s: model: \"%s\" has no basis; set it to \"hrom\" or \"rom\"",
             solver->context.source, solver->context.traits.name);
    else if (observe(solver))
        model_factors(
            solver->model,
            (struct factors){packed_matrix(out[0], solver->context.problem.mesh.total, rank),
                             packed_matrix(out[1], members, rank),
                             packed_matrix(out[2], members, rank)});
}
