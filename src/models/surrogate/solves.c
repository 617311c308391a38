#include "solves.h"

#include "models/full.h"

void solves_start(struct solves *s)
{
    const int64_t members = s->model.problem.ensemble.count;
    s->members = arena_host(&s->model.arena, members, sizeof *s->members);
    s->solve_of = arena_host(&s->model.arena, members, sizeof *s->solve_of);
    for (int64_t member = 0; s->solve_of && member < members; member++) s->solve_of[member] = -1;
}

void solves_add(struct solves *s, int64_t member)
{
    s->solve_of[member] = (int)s->count;
    s->members[s->count++] = member;
}

void solves_settle(struct solves *s)
{
    struct arena *arena = &s->model.arena;
    const int64_t columns = s->model.problem.discretisation->columns;
    s->solved = ensemble_subset(s->model.problem.ensemble, s->members, s->count, arena);
    s->weights = arena_host_matrix(arena, s->count, 1);
    s->state = state_matrix(arena, &s->model.problem, columns);
    s->factor = arena_matrix(arena, columns, columns);
}

bool solves_reach(struct solves *s, int64_t step)
{
    if (!s->full || s->full->step > step) {
        model_destroy(s->full);
        s->full = model_nest(&s->model, full_traits.type, s->solved);
    }
    if (s->full && s->full->step < step) model_advance(s->full, step - s->full->step);
    return arena_ready(&s->model.arena);
}

bool solves_weigh_own(const struct solves *s, int64_t member)
{
    for (int64_t k = 0; k < s->count; k++) AT(s->weights, k, 0) = k == s->solve_of[member];
    return s->solve_of[member] >= 0;
}

void solves_combine(struct solves *s, int64_t step, struct matrix out)
{
    if (!solves_reach(s, step)) return;
    fill_matrix(&s->model.arena, s->factor, 1, 0);
    bool add = false;
    for (int64_t k = 0; k < s->count; k++) {
        if (AT(s->weights, k, 0) == 0) continue;
        s->full->type->state(s->full, k, s->state);
        RUN(s->model.problem.backend, combine, .in = s->state, .factor = s->factor, .out = out,
            .scale = AT(s->weights, k, 0), .add = add);
        add = true;
    }
}

void blend_columns(struct matrix columns, const double *weights, double *sum)
{
    memset(sum, 0, (size_t)columns.rows * sizeof *sum);
    for (int64_t k = 0; k < columns.columns; k++)
        for (int64_t i = 0; weights[k] != 0 && i < columns.rows; i++)
            sum[i] += weights[k] * AT(columns, i, k);
}

struct history solves_history(const struct model *model)
{
    const int64_t count = ((const struct solves *)model)->count;
    return (struct history){
        .rank = count,
        .full_solves = count,
        .columns = model->type->factors ? model->problem.discretisation->columns * count : 0,
        .exact_samples = true,
        .exact = count == model->problem.ensemble.count};
}

void solves_mark_samples(const struct model *model, bool *flags)
{
    const struct solves *s = (const struct solves *)model;
    for (int64_t k = 0; k < s->count; k++) flags[s->members[k]] = true;
}

void solves_summarise(const struct model *model, picrom_report *report, struct text *notes UNUSED)
{
    const int64_t solves = model->type->history(model).full_solves;
    text_add(&report->text, " with %lld full solve%s", (long long)solves, solves == 1 ? "" : "s");
}

void check_interpolation(struct reader *reader, const struct problem *problem)
{
    check_approximation(reader, problem);
    if (is_sound(reader, "plasma.loading") && !problem->ensemble.design->parameter_count &&
        problem->ensemble.count > 1)
        complain(reader, "model",
                 "interpolates over parameters, and there are none; add \"parameters\", or take "
                 "another model");
}
