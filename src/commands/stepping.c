#include "stepping.h"

static void solver_allocate(picrom_solver *solver, struct arena *arena)
{
    struct problem *problem = &solver->problem;
    *problem = solver->context.problem;
    problem->fields = &solver->fields;
    solver->table = diagnostics_table(arena, problem, problem->ensemble.count);
    solver->state = state_matrix(arena, problem, problem->discretisation->columns);
    solver->wide = arena_host_matrix(arena, wide_layout(problem).size, 1);
}

void solver_start(picrom_solver *solver)
{
    struct context *context = &solver->context;
    struct arena plan = {.backend = context->problem.backend, .planning = true};
    solver->fields.members.all = true;
    solver->observed = -1;
    solver_allocate(solver, &plan);
    if (!model_can_be_stepped(&context->traits, context->source, context->failure) ||
        !context_admit(context, footprint_sum(plan.bytes,
                                              model_footprint(&context->traits, &solver->problem))))
        return;
    solver_allocate(solver, &context->arena);
    solver->model = model_create(&context->traits, &solver->problem);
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
    const struct problem *problem = &solver->problem;
    if (!has_member(solver, member, error) || !observe(solver)) return;
    const struct wide_entry entry = wide_layout(problem).entries[wide_find(problem, "field")];
    solver->model->type->wide(solver->model, member, solver->wide.data);
    for (int64_t i = 0; i < entry.axis.points; i++) {
        x[i] = box_length(problem, member) * ((double)i + 0.5) / (double)entry.axis.points;
        field[i] = AT(solver->wide, entry.first + i, 0);
    }
}

/* The public functions for particles need a solver that has those. */
static bool has_particles(const picrom_solver *solver, picrom_error *error)
{
    const struct solver *own = solver_of(&solver->problem);
    return own->weights ||
           fail(error, PICROM_BAD_INPUT,
                "%s: solver: \"%s\" has no particles; read its distribution instead",
                solver->context.source, own->name);
}

void solver_weights(picrom_solver *solver, int64_t member, double *weights, picrom_error *error)
{
    if (has_member(solver, member, error) && has_particles(solver, error))
        solver_of(&solver->problem)->weights(&solver->problem, member, weights);
}

void solver_state(picrom_solver *solver, int64_t member, double *const out[2], picrom_error *error)
{
    const struct problem *problem = &solver->problem;
    if (!has_member(solver, member, error) || !has_particles(solver, error) || !observe(solver))
        return;
    const double width = cell_width(problem, member);
    solver->model->type->state(solver->model, member, solver->state);
    for (int j = 0; j < 2; j++) {
        const int64_t count = problem->discretisation->rows.total;
        download_states(problem, packed_matrix(out[j], count, 1), columns_of(solver->state, j, 1));
        for (int64_t i = 0; i < count; i++) out[j][i] *= width;
    }
}

/* Takes one species' mesh over phase space from a snapshot. */
struct distribution_taker {
    struct snapshot_writer writer;
    char name[NAME_SIZE + 2];
    double *x, *v, *f;
};

static void take_distribution(const struct snapshot_writer *writer, const struct named_array *array)
{
    const struct distribution_taker *t = (const struct distribution_taker *)writer;
    const struct bins v = array->velocities;
    if (strcmp(array->name, t->name) != 0) return;
    for (int64_t i = 0; i < array->count; i++) t->x[i] = array->spacing * ((double)i + 0.5);
    for (int64_t j = 0; j < v.count; j++)
        t->v[j] = v.low + (v.high - v.low) * ((double)j + 0.5) / (double)v.count;
    memcpy(t->f, array->values, (size_t)(array->count * v.count) * sizeof *t->f);
}

void solver_distribution(picrom_solver *solver, int64_t member, int species, double *const out[3],
                         picrom_error *error)
{
    const struct problem *problem = &solver->problem;
    struct distribution_taker taker = {{take_distribution}, .x = out[0], out[1], out[2]};
    if (species < 0 || species >= problem->plasma->species_count)
        fail(error, PICROM_BAD_INPUT, "species must be from 0 to %d",
             problem->plasma->species_count - 1);
    else if (!problem->discretisation->velocities[species])
        fail(error, PICROM_BAD_INPUT,
             "%s: solver: \"%s\" has no grid of velocities; read its particles instead",
             solver->context.source, solver_of(problem)->name);
    if (error->status || !has_member(solver, member, error) || !observe(solver)) return;
    snprintf(taker.name, sizeof taker.name, "f_%s", problem->plasma->species[species].name);
    solver->model->type->state(solver->model, member, solver->state);
    solver_of(problem)->snapshot(problem, member, solver->state, &taker.writer);
}

int64_t solver_rank(const picrom_solver *solver)
{
    const struct model *model = solver->model;
    return model->type->factors && solver_of(&solver->problem)->weights
               ? model->type->history(model).columns
               : 0;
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
            (struct factors){
                packed_matrix(out[0], solver->problem.discretisation->rows.total, rank),
                {packed_matrix(out[1], members, rank), packed_matrix(out[2], members, rank)}});
}
