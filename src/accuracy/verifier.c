#include "verifier.h"

#include "base/machine.h"
#include "models/full.h"

#include <stdio.h>

static void allocate(struct verifier *v, const struct problem *problem, int64_t count)
{
    v->arena.backend = problem->backend;
    v->room = state_room_create(&v->arena, problem);
    v->table = diagnostics_table(&v->arena, problem, count);
    v->total = state_matrix(&v->arena, problem, v->room.own.columns);
    v->mean = state_matrix(&v->arena, problem, v->room.own.columns);
    v->wide = arena_host_matrix(&v->arena, wide_layout(problem).size, SIDES);
}

struct footprint verifier_footprint(const struct problem *problem, int64_t count)
{
    if (!count) return (struct footprint){0};
    struct verifier plan = {.arena.planning = true};
    struct accuracy accuracy = {0};
    const struct problem part = problem_with(problem, ensemble_slice(problem->ensemble, 0, count));
    allocate(&plan, problem, count);
    accuracy_start(&accuracy, problem, NULL, count);
    return footprint_sum(footprint_sum(plan.arena.bytes, accuracy.arena.bytes),
                         model_footprint(&full_traits, &part));
}

/* Loads the members that have been chosen. */
static void start_full(struct verifier *v)
{
    const struct accuracy *a = v->accuracy;
    const struct problem part =
        problem_with(&a->problem, ensemble_subset(a->problem.ensemble, a->members,
                                                  a->measured.count, &v->arena));
    model_destroy(v->full);
    v->full = a->measured.count ? model_create(&full_traits, &part) : NULL;
}

void verifier_start(struct verifier *v, struct accuracy *accuracy, struct model *model,
                    struct matrix table, int64_t count)
{
    if (!count) return;
    v->accuracy = accuracy;
    allocate(v, &model->problem, count);
    int64_t *members = arena_host(&v->arena, count, sizeof *members);
    if (!arena_ready(&v->arena)) return;
    accuracy_start(accuracy, &model->problem, members,
                   model->type->hold_out(model, table, count, members));
    start_full(v);
}

static void compare_outputs(const struct verifier *v, const struct event *event, int64_t k)
{
    const struct accuracy *a = v->accuracy;
    struct model *model = event->model;
    const struct matrix rows[SIDES] = {rows_of(event->diagnostics, a->members[k], 1),
                                       rows_of(v->table, k, 1)};
    errors_add_energy(&a->errors, k, AT(rows[MODELS_OWN], 0, FIELD_ENERGY),
                      AT(rows[FULL_MODELS], 0, FIELD_ENERGY));
    for (int side = 0; side < SIDES; side++)
        outputs_enter(a->measured.sides[side], a->problem.schedule, model->step, k, rows[side]);
    if (!v->wide.rows || !arena_ready(&v->arena)) return;
    double *own = &AT(v->wide, 0, MODELS_OWN), *full = &AT(v->wide, 0, FULL_MODELS);
    model->type->wide(model, a->members[k], own);
    v->full->type->wide(v->full, k, full);
    measured_compare_wide(&a->measured, k, own, full);
}

static void compare_states(const struct verifier *v, const struct event *event)
{
    struct accuracy *a = v->accuracy;
    struct model *model = event->model;
    struct state_sums sums = {.total = v->total};
    for (int64_t k = 0; k < a->measured.count; k++) {
        model->type->state(model, a->members[k], v->room.own);
        states_compare(&v->room, v->full, k, &sums);
    }
    errors_add_state(&a->errors, event->time, relative_error(sums.distance));
    a->errors.baseline =
        model->step == a->problem.schedule->steps
            ? states_spread_about(&v->room, model, &sums, a->measured.count, v->mean)
            : states_spread(&v->room, v->arena.backend, &sums, a->measured.count);
}

void verifier_visit(struct verifier *v, const struct event *event)
{
    if (!v->full || !event->diagnostics.rows) return;
    const double began = wall_seconds();
    model_advance(v->full, event->model->step - v->full->step);
    model_observe(v->full, v->table);
    v->full_seconds += wall_seconds() - began;
    errors_add_drift(&v->accuracy->errors, event->diagnostics, v->accuracy->members);
    for (int64_t k = 0; event->output && k < v->accuracy->measured.count; k++)
        compare_outputs(v, event, k);
    if (event->comparison) compare_states(v, event);
    v->seconds += wall_seconds() - began;
}

const struct tolerance *verifier_find_lost(const struct verifier *v, const struct model *model)
{
    enum { MAX_LOOKS = 200 }; /* each reads all the times so far */
    const struct schedule *s = model->problem.schedule;
    const struct tolerances *all = &model->traits->tolerances;
    const int64_t times = model->step / s->output_steps + 1;
    /* The first times say little of how large a column will be, and less if a drive is to come. */
    const double patience = model->problem.plasma->wave_count ? 0.5 : 0.05;
    const bool is_time =
        model->step % (s->output_steps * ceil_div(output_times(s), MAX_LOOKS)) == 0 &&
        model->step < s->steps && (double)model->step >= patience * (double)s->steps;
    if (!v->full || !is_time || times <= v->accuracy->measured.first_time) return NULL;
    for (const struct tolerance *t = all->list; t < all->list + all->count; t++) {
        const int64_t column = diagnostic_find(model->problem.columns, t->name);
        if (column < 0 || !measured_is_hopeless(&v->accuracy->measured, column, t->value, times))
            continue;
        v->accuracy->measured.end_time = times;
        return t;
    }
    return NULL;
}

/* Their choice may depend on the model's start, which a resumed run may make with another
 * tolerance. */
static void exchange_members(struct verifier *v, struct archive *archive)
{
    const struct accuracy *a = v->accuracy;
    archive_host(archive, "members", ELEMENT_LONG, a->members, a->measured.count);
    bool have_changed = false;
    for (int64_t k = 0; k < a->measured.count; k++) {
        a->members[k] = max64(0, min64(a->members[k], a->problem.ensemble.count - 1));
        have_changed |= a->members[k] != ensemble_number(v->full->problem.ensemble, k);
    }
    if (have_changed) start_full(v);
}

void verifier_exchange(struct verifier *v, const struct model *model, struct archive *archive)
{
    if (!v->full) return;
    snprintf(archive->group, sizeof archive->group, "verify/");
    exchange_members(v, archive);
    if (!v->full) return;
    archive_number(archive, "step", ELEMENT_LONG, &v->full->step);
    v->full->type->exchange(v->full, archive);
    errors_exchange(&v->accuracy->errors, archive);
    measured_exchange(&v->accuracy->measured, model->step, archive);
    archive->group[0] = 0;
}

void verifier_finish(struct verifier *v)
{
    if (v->full && arena_ready(&v->arena)) measured_measure(&v->accuracy->measured);
    model_destroy(v->full);
    v->full = NULL;
    arena_free(&v->arena);
}
