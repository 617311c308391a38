#include "held_out.h"

#include "ensemble/strata.h"

/* A member is far weaker than another if it has under this share of its strength. */
#define FAR_WEAKER 0.25

/* The energy of a member's field at the start, and of its drive in the mean over time. */
static double strength_of(const struct problem *problem, struct matrix table, int64_t member)
{
    enum { TIMES = 16 };
    const struct plasma *plasma = problem->plasma;
    const double end = time_at(problem->schedule, problem->schedule->steps),
                 length = mesh_of(problem)->cells * cell_width(problem, member);
    double square = 0;
    for (int k = 0; k < plasma->wave_count; k++)
        for (int i = 0; i < TIMES; i++)
            square += pow(expression_at(plasma->drive[k].amplitude, problem->ensemble, member,
                                        end * (i + 0.5) / TIMES),
                          2);
    return AT(table, member, FIELD_ENERGY) + square / TIMES * length / 4;
}

static void include_weakest(const struct problem *problem, struct matrix table, int64_t count,
                            int64_t *members)
{
    int64_t replaced = 0;
    for (int64_t k = 1; k < count; k++)
        if (strength_of(problem, table, members[k]) <
            strength_of(problem, table, members[replaced]))
            replaced = k;
    double least = FAR_WEAKER * strength_of(problem, table, members[replaced]);
    for (int64_t member = 0; member < problem->ensemble.count; member++) {
        const double strength = strength_of(problem, table, member);
        if (strength >= least) continue;
        least = strength;
        members[replaced] = member;
    }
}

/* A growing rank is corrected by polynomials of the parameters, which can fail anywhere between its
 * samples. So one member is drawn from each of `count` strata, and none of them is a sample if the
 * stratum has others. Errors are relative, so a far weaker member than those takes the place of
 * one. */
int64_t lowrank_hold_out(struct model *model, struct matrix table, int64_t count, int64_t *members)
{
    if (!method_of(model)->grows) return hold_out_unsampled(model, table, count, members);
    const struct problem *problem = &model->problem;
    struct arena arena = {.backend = problem->backend};
    const struct strata strata = strata_create(&arena, problem->ensemble, count);
    bool *is_sample = arena_host(&arena, problem->ensemble.count, sizeof *is_sample);
    if (arena_ready(&arena)) model->type->mark_samples(model, is_sample);
    for (int64_t k = 0; k < count && arena_ready(&arena); k++) {
        const int64_t *own = strata.order + stratum_start(strata, k),
                      size = stratum_start(strata, k + 1) - stratum_start(strata, k);
        int64_t place = held_out_draw(problem->ensemble, (uint64_t)k, size);
        for (int64_t tried = 1; tried < size && is_sample[own[place]]; tried++)
            place = (place + 1) % size;
        members[k] = own[place];
    }
    if (arena_ready(&arena)) model_observe(model, table);
    if (arena_ready(&arena)) include_weakest(problem, table, count, members);
    arena_free(&arena);
    return count;
}

double holding_out_bytes(const struct problem *problem)
{
    struct arena plan = {.backend = problem->backend, .planning = true};
    strata_create(&plan, problem->ensemble, 1);
    return plan.bytes.host + (double)problem->ensemble.count;
}
