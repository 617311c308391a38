#include "model.h"

#include "base/error.h"
#include "full.h"
#include "reduced.h"

#include <stdlib.h>

static struct model *start(int64_t kind, const struct problem *problem, bool planning)
{
    static const struct model_type *const types[] = {
        [MODEL_FOM] = &fom_type, [MODEL_ROM] = &rom_type, [MODEL_HROM] = &hrom_type};
    struct model *model = calloc(1, types[kind]->size);
    if (!model) {
        fail_memory(&problem->backend->failure);
        return NULL;
    }
    *model = (struct model){.type = types[kind],
                            .problem = *problem,
                            .arena = {.backend = problem->backend, .planning = planning}};
    model->diagnostics = diagnostics_create(&model->arena, &model->problem);
    model->type->start(model);
    return model;
}

struct model *model_create(int64_t kind, const struct problem *problem)
{
    if (problem->backend->failure.status) return NULL;
    struct model *model = start(kind, problem, false);
    problem->backend->ops.finish(problem->backend);
    if (!problem->backend->failure.status) return model;
    model_destroy(model);
    return NULL;
}

struct footprint model_footprint(int64_t kind, const struct problem *problem)
{
    struct model *model = start(kind, problem, true);
    const struct footprint bytes = model ? model->arena.bytes : (struct footprint){0};
    model_destroy(model);
    return bytes;
}

void model_advance(struct model *model, int64_t steps)
{
    model->type->advance(model, steps);
    model->step += steps;
    model->problem.backend->ops.finish(model->problem.backend);
}

void model_observe(struct model *model, struct matrix table, int64_t first)
{
    if (!arena_ready(&model->arena)) return; /* a failed change of rank leaves nothing to observe */
    model->type->observe(model, table);
    for (int64_t s = 0; s < model->problem.ensemble.count; s++)
        if (!isfinite(AT(table, s, TOTAL_ENERGY))) {
            backend_fail(
                model->problem.backend, PICROM_NON_FINITE,
                "member %lld turned non-finite by time %s, or left the range in which a position "
                "tells its cell; lower time.step, or check the drifts and spreads",
                (long long)first + s, exact(time_at(model->problem.settings, model->step)).text);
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

double time_at(const struct settings *settings, int64_t step)
{
    char digits[32];
    snprintf(digits, sizeof digits, "%.15g", (double)step * settings->time.step);
    return strtod(digits, NULL);
}

int64_t times_due(const struct settings *settings, int64_t period)
{
    return pieces(settings->derived.steps, period) + 1;
}
