#include "model.h"

#include "base/error.h"
#include "models/full/full.h"
#include "models/lowrank/grouped.h"
#include "models/lowrank/lowrank.h"
#include "models/surrogate/auto.h"
#include "models/surrogate/collocation.h"

#include <stdlib.h>

static const struct model_type *type_of(int64_t kind, const struct settings *settings)
{
    if (kind == MODEL_FOM) return &fom_type;
    if (kind == MODEL_COLLOCATION) return &collocation_type;
    if (kind == MODEL_AUTO) return &auto_type;
    return settings->method.reduction.groups > 1 ? &grouped_type
           : kind == MODEL_ROM                   ? &rom_type
                                                 : &hrom_type;
}

static struct model *start(const struct model_type *type, const struct problem *problem,
                           bool planning)
{
    struct model *model = calloc(1, type->size);
    if (!model) {
        fail_memory(&problem->backend->failure);
        return NULL;
    }
    *model = (struct model){.type = type,
                            .method = &problem->settings->method,
                            .problem = *problem,
                            .arena = {.backend = problem->backend, .planning = planning}};
    model->observer = observer_create(&model->arena, &model->problem);
    model->type->start(model);
    return model;
}

struct model *model_create(int64_t kind, const struct problem *problem)
{
    if (problem->backend->failure.status) return NULL;
    struct model *model = start(type_of(kind, problem->settings), problem, false);
    problem->backend->ops.finish(problem->backend);
    if (!problem->backend->failure.status) return model;
    model_destroy(model);
    return NULL;
}

struct footprint model_footprint(int64_t kind, const struct problem *problem)
{
    struct model *model = start(type_of(kind, problem->settings), problem, true);
    const struct footprint bytes = model ? model->arena.bytes : (struct footprint){0};
    model_destroy(model);
    return bytes;
}

struct model *model_nest(struct model *outer, const struct model_type *type,
                         struct ensemble members)
{
    struct problem problem = outer->problem;
    problem.ensemble = members;
    struct model *model =
        problem.backend->failure.status ? NULL : start(type, &problem, outer->arena.planning);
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
    if (!arena_ready(&model->arena))
        return; /* a failed change of process leaves nothing to observe */
    model->type->observe(model, table);
    for (int64_t s = 0; s < model->problem.ensemble.count; s++)
        if (!isfinite(AT(table, s, TOTAL_ENERGY))) {
            backend_fail(
                model->problem.backend, PICROM_NON_FINITE,
                "member %lld turned non-finite by time %s, or left the range in which a position "
                "tells its cell; lower time.step, or check the drifts and spreads",
                (long long)ensemble_number(model->problem.ensemble, s),
                exact(time_at(model->problem.schedule, model->step)).text);
            return;
        }
}

void model_destroy(struct model *model)
{
    if (!model) return;
    if (model->type->release) model->type->release(model);
    arena_free(&model->arena);
    free(model);
}

int64_t factor_columns(const struct settings *s)
{
    if (is_low_rank(s)) return s->method.reduction.groups * s->method.max_rank;
    return s->model == MODEL_COLLOCATION ? 2 * min64(s->method.collocation.nodes, s->design.members)
                                         : 0;
}

void rebuild_member(struct backend *backend, struct factors factors, int64_t member,
                    struct matrix out)
{
    for (int i = 0; i < 2; i++)
        RUN(backend, combine, .in = factors.basis,
            .factor =
                rows_of(columns_of(i ? factors.w : factors.y, 0, factors.basis.columns), member, 1),
            .transposed = true, .out = columns_of(out, i, 1), .scale = 1);
}
