#include "model.h"

#include "base/error.h"

#include <stdlib.h>

static struct model *start(const struct model_type *type, const struct model_traits *traits,
                           const struct problem *problem, bool planning)
{
    struct model *model = calloc(1, type->size);
    if (!model) {
        fail_memory(&problem->backend->failure);
        return NULL;
    }
    *model = (struct model){.type = type,
                            .traits = traits,
                            .problem = *problem,
                            .arena = {.backend = problem->backend, .planning = planning}};
    model->type->start(model);
    return model;
}

struct model *model_create(const struct model_traits *traits, const struct problem *problem)
{
    if (problem->backend->failure.status) return NULL;
    struct model *model = start(traits->type, traits, problem, false);
    problem->backend->ops.finish(problem->backend);
    if (!problem->backend->failure.status) return model;
    model_destroy(model);
    return NULL;
}

struct footprint model_footprint(const struct model_traits *traits, const struct problem *problem)
{
    struct model *model = start(traits->type, traits, problem, true);
    const struct footprint bytes = model ? model->arena.bytes : (struct footprint){0};
    model_destroy(model);
    return bytes;
}

struct model *model_nest(struct model *outer, const struct model_type *type,
                         struct ensemble members)
{
    const struct problem problem = problem_with(&outer->problem, members);
    struct model *model = problem.backend->failure.status
                              ? NULL
                              : start(type, outer->traits, &problem, outer->arena.planning);
    if (model) outer->arena.bytes = footprint_sum(outer->arena.bytes, model->arena.bytes);
    return model;
}

void model_advance(struct model *model, int64_t steps)
{
    if (model->type->advance) model->type->advance(model, steps);
    model->step += steps;
    model->problem.backend->ops.finish(model->problem.backend);
}

void model_observe(struct model *model, struct matrix table)
{
    if (!arena_ready(&model->arena)) return; /* a failed change of rank leaves nothing to observe */
    model->type->observe(model, table);
    for (int64_t s = 0; s < model->problem.ensemble.count; s++)
        if (!isfinite(AT(table, s, TOTAL_ENERGY))) {
            backend_fail(model->problem.backend, PICROM_NON_FINITE,
                         "member %lld turned non-finite by time %s, or went beyond the range of "
                         "its solver; lower time.step, or check the drifts and spreads",
                         (long long)ensemble_number(model->problem.ensemble, s),
                         exact(time_at(model->problem.schedule, model->step)).text);
            return;
        }
}

void model_factors(struct model *model, struct factors out)
{
    const struct problem *problem = &model->problem;
    const struct share own = problem->discretisation->rows;
    const int64_t columns = problem->discretisation->columns;
    struct factors part = out;
    part.basis = rows_of(out.basis, own.first, own.count);
    fill_on_host(out.basis, 0);
    for (int64_t c = 0; c < columns; c++) fill_on_host(out.coefficients[c], 0);
    model->type->factors(model, part);
    join_states(problem, out.basis);
    for (int64_t s = 0; s < problem->ensemble.count; s++) {
        const double width = cell_width(problem, s);
        for (int64_t c = 0; c < columns; c++)
            for (int64_t j = 0; j < out.basis.columns; j++) AT(out.coefficients[c], s, j) *= width;
    }
}

void model_destroy(struct model *model)
{
    if (!model) return;
    if (model->type->release) model->type->release(model);
    arena_free(&model->arena);
    free(model);
}

bool model_can_be_compared(const struct model_traits *traits, const char *place,
                           picrom_error *error)
{
    return traits->type->past_state || fail(error, PICROM_BAD_INPUT,
                                            "%s: model: is \"%s\", which is what compare measures "
                                            "against; add --set model=hrom, or rom",
                                            place, traits->name);
}

bool model_can_be_stepped(const struct model_traits *traits, const char *place, picrom_error *error)
{
    return traits->type->advance ||
           fail(error, PICROM_BAD_INPUT,
                "%s: model: \"%s\" is trained on complete runs of the full model, so it cannot be "
                "stepped; run the case, or take \"collocation\"",
                place, traits->name);
}

void model_train(struct model *model, const struct training *training)
{
    if (model->type->train && arena_ready(&model->arena)) model->type->train(model, training);
}

struct history model_history(const struct model *model)
{
    if (model->type->history) return model->type->history(model);
    if (model->type->prediction) return (struct history){0};
    return (struct history){.full_solves = model->problem.ensemble.design->members, .exact = true};
}

void model_mark_solved(const struct model *model, bool *flags)
{
    const struct history history = model_history(model);
    for (int64_t s = 0; s < model->problem.ensemble.design->members; s++) flags[s] = history.exact;
    if (history.exact_samples) model->type->mark_samples(model, flags);
}

struct model *model_snapshot_source(struct model *model)
{
    if (model->type->snapshot_source) return model->type->snapshot_source(model);
    return model->type->advance ? model : NULL;
}

const struct prediction *model_prediction(const struct model *model)
{
    return model && model->type->prediction ? model->type->prediction(model) : NULL;
}

void tolerate_usual(struct tolerances *tolerances, const struct quantities *quantities,
                    double value)
{
    tolerances_set(tolerances, value);
    for (int k = 0; k < quantities->count; k++)
        if (quantities->list[k].operation != TAKE_FORMULA)
            tolerances_add(tolerances, quantities->list[k].name, value);
}

void check_approximation(struct reader *reader, const struct problem *problem)
{
    if (problem->discretisation->is_independent)
        complain(reader, "plasma.loading",
                 "\"independent\" leaves the members nothing in common to reduce; set model to "
                 "\"fom\", or take \"random\"");
}

int64_t held_out_count(const struct problem *problem, int64_t verified_members,
                       const struct model_traits *traits)
{
    enum { USUALLY_HELD_OUT = 2 };
    const int64_t wanted = max64(verified_members == AUTO ? USUALLY_HELD_OUT : verified_members,
                                 traits->tolerances.count ? FEWEST_HELD_OUT : 0);
    return verified_members ? min64(wanted, problem->ensemble.count) : 0;
}

void check_verified(struct reader *reader, struct model_request request)
{
    if (request.tolerances->form != TOLERANCE_UNSET && !request.verified_members)
        complain(reader, "verify.members",
                 "is 0, so the tolerance cannot be checked; raise it, or remove tolerance");
}

int64_t hold_out_unsampled(struct model *model, struct matrix table UNUSED, int64_t count,
                           int64_t *members)
{
    struct arena arena = {.backend = model->problem.backend};
    bool *taken = arena_host(&arena, model->problem.ensemble.count, sizeof *taken);
    if (taken) model->type->mark_samples(model, taken);
    count = taken ? hold_out(model->problem.ensemble, taken, count, &(uint64_t){0}, members) : 0;
    arena_free(&arena);
    return count;
}
