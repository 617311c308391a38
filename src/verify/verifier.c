#include "verifier.h"

#include "base/machine.h"

void verifier_create(struct verifier *v, struct arena *arena, const struct problem *problem)
{
    struct problem part = *problem;
    part.ensemble.count = min64(problem->settings->method.verify.members, problem->ensemble.count);
    if (!part.ensemble.count) return;
    v->arena.backend = arena->backend;
    v->members = arena_host(arena, part.ensemble.count, sizeof *v->members);
    v->table = diagnostics_table(arena, problem, part.ensemble.count);
    v->total = particle_matrix(arena, problem, 2);
    v->state_error = state_error_create(arena, problem);
    v->errors = errors_create(arena, part.ensemble.count);
    if (arena->planning)
        arena->bytes = footprint_sum(arena->bytes, model_footprint(MODEL_FOM, &part));
}

void verifier_start(struct verifier *v, const struct model *model)
{
    struct problem part = model->problem;
    struct arena arena = {.backend = part.backend};
    bool *taken = v->members ? arena_host(&arena, part.ensemble.count, sizeof *taken) : NULL;
    if (!taken) return;
    model->type->mark_samples(model, taken);
    const int64_t count = hold_out(part.ensemble, taken, v->table.rows, &(uint64_t){0}, v->members);
    arena_free(&arena);
    v->errors.sums.rows = v->errors.sums.stride = count;
    if (!count) return;
    part.ensemble = ensemble_subset(part.ensemble, v->members, count, &v->arena);
    v->full = model_create(MODEL_FOM, &part);
}

static void compare_states(struct verifier *v, const struct output_event *event)
{
    struct distance distance = {.total = v->total};
    for (int64_t k = 0; k < v->errors.sums.rows; k++) {
        event->model->type->particles(event->model, v->members[k], v->state_error.reduced);
        state_error_add(&v->state_error, v->full, k, &distance);
    }
    errors_add_state(&v->errors, event->time, distance.misfit, distance.norm);
    v->errors.baseline = state_error_baseline(&v->state_error, v->full->problem.backend, &distance,
                                              v->errors.sums.rows);
}

void verifier_visit(struct verifier *v, const struct output_event *event)
{
    if (!v->full || !event->diagnostics.rows) return;
    const double began = wall_seconds();
    double drift = 0;
    model_advance(v->full, event->model->step - v->full->step);
    model_observe(v->full, v->table);
    for (int64_t k = 0; k < v->errors.sums.rows; k++) {
        drift += errors_drift(&v->errors, k, AT(event->diagnostics, v->members[k], TOTAL_ENERGY));
        if (event->output)
            errors_add_energy(&v->errors, k, AT(event->diagnostics, v->members[k], FIELD_ENERGY),
                              AT(v->table, k, FIELD_ENERGY));
    }
    v->errors.hamiltonian = fmax(v->errors.hamiltonian, drift / (double)v->errors.sums.rows);
    if (event->comparison) compare_states(v, event);
    v->seconds += wall_seconds() - began;
}

void verifier_exchange(struct verifier *v, const struct model *model, struct archive *archive)
{
    if (!v->full) return;
    if (archive->lacks(archive, "verify")) {
        text_add_once(model->problem.warnings, "the checkpoint had no held-out members, so the "
                                               "verified errors cover only the times after it\n");
        return;
    }
    snprintf(archive->group, sizeof archive->group, "verify/");
    archive_number(archive, "step", ELEMENT_LONG, &v->full->step);
    v->full->type->exchange(v->full, archive);
    errors_exchange(&v->errors, archive);
    archive->group[0] = 0;
}

void verifier_release(struct verifier *v)
{
    model_destroy(v->full);
    v->full = NULL;
    arena_free(&v->arena);
}
