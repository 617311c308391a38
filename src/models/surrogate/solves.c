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
    s->solved = ensemble_subset(s->model.problem.ensemble, s->members, s->count, arena);
    s->weights = arena_host_matrix(arena, s->count, 1);
    s->pair = particle_matrix(arena, &s->model.problem, 2);
    s->factor = arena_matrix(arena, 2, 2);
}

bool solves_reach(struct solves *s, int64_t step)
{
    if (!s->full || s->full->step > step) {
        model_destroy(s->full);
        s->full = model_nest(&s->model, fom_traits.type, s->solved);
    }
    if (s->full && s->full->step < step) model_advance(s->full, step - s->full->step);
    return arena_ready(&s->model.arena);
}

bool solves_weigh_own(const struct solves *s, int64_t member)
{
    for (int64_t k = 0; k < s->count; k++) AT(s->weights, k, 0) = k == s->solve_of[member];
    return s->solve_of[member] >= 0;
}

void solves_combine(struct solves *s, struct matrix out)
{
    if (!solves_reach(s, s->model.step)) return;
    fill_matrix(&s->model.arena, s->factor, 1, 0);
    bool add = false;
    for (int64_t k = 0; k < s->count; k++) {
        if (AT(s->weights, k, 0) == 0) continue;
        s->full->type->particles(s->full, k, s->pair);
        RUN(s->model.problem.backend, combine, .in = s->pair, .factor = s->factor, .out = out,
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
    return (struct history){.rank = count,
                            .full_solves = count,
                            .columns = 2 * count,
                            .exact_samples = true,
                            .exact = count == model->problem.ensemble.count};
}

void solves_mark_samples(const struct model *model, bool *flags)
{
    const struct solves *s = (const struct solves *)model;
    for (int64_t k = 0; k < s->count; k++) flags[s->members[k]] = true;
}

void solves_summarise(const struct model *model, picrom_report *report, struct text *notes)
{
    const int64_t solves = model->type->history(model).full_solves;
    text_add(&report->text, " with %lld full solve%s", (long long)solves, solves == 1 ? "" : "s");
    (void)notes;
}
