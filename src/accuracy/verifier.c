#include "verifier.h"

#include "base/machine.h"
#include "models/full.h"
#include "models/lowrank/held_out.h"

static void allocate(struct verifier *v, const struct problem *problem, int64_t count)
{
    v->arena.backend = problem->backend;
    v->members = arena_host(&v->arena, count, sizeof *v->members);
    v->errors = errors_create(&v->arena, problem, count);
    v->table = diagnostics_table(&v->arena, problem, count);
    v->total = particle_matrix(&v->arena, problem, 2);
    v->mean = particle_matrix(&v->arena, problem, 2);
    v->problem = *problem;
    if (!has_portraits(problem->portraits)) return;
    v->portrayer = portrayer_create(&v->arena, problem);
    v->portraits = arena_host_matrix(&v->arena, portrait_size(problem), SIDES);
}

struct footprint verifier_footprint(const struct problem *problem, int64_t count)
{
    if (!count) return (struct footprint){0};
    struct verifier plan = {.arena.planning = true};
    struct problem part = *problem;
    part.ensemble.count = count;
    allocate(&plan, problem, count);
    measured_create(&plan.arena, problem, NULL, count);
    plan.arena.bytes.host += holding_out_bytes(problem);
    return footprint_sum(plan.arena.bytes, model_footprint(&fom_traits, &part));
}

/* Loads the members that have been chosen. */
static void start_full(struct verifier *v)
{
    struct problem part = v->problem;
    model_destroy(v->full);
    part.ensemble = ensemble_subset(part.ensemble, v->members, v->measured.count, &v->arena);
    v->full = v->measured.count ? model_create(&fom_traits, &part) : NULL;
}

void verifier_start(struct verifier *v, struct model *model, struct matrix table, int64_t count)
{
    if (!count) return;
    const struct ensemble all = model->problem.ensemble;
    allocate(v, &model->problem, count);
    bool *taken = arena_host(&v->arena, all.count, sizeof *taken);
    if (!taken) return;
    if (model->method->grows) {
        hold_out_evenly(model, table, count, v->members);
    } else {
        model->type->mark_samples(model, taken);
        count = v->errors.sums.rows = v->errors.sums.stride =
            hold_out(all, taken, count, &(uint64_t){0}, v->members);
    }
    v->measured = measured_create(&v->arena, &v->problem, v->members, count);
    start_full(v);
}

static void compare_outputs(const struct verifier *v, const struct output_event *event, int64_t k)
{
    struct model *model = event->model;
    errors_add_energy(&v->errors, k, AT(event->diagnostics, v->members[k], FIELD_ENERGY),
                      AT(v->table, k, FIELD_ENERGY));
    measured_enter(&v->measured, MODELS_OWN, k, model->step,
                   rows_of(event->diagnostics, v->members[k], 1));
    measured_enter(&v->measured, FULL_MODELS, k, model->step, rows_of(v->table, k, 1));
    if (!v->portraits.rows || !arena_ready(&v->arena)) return;
    model->type->portray(model, v->members[k], &v->portrayer, &AT(v->portraits, 0, MODELS_OWN));
    v->full->type->portray(v->full, k, &v->portrayer, &AT(v->portraits, 0, FULL_MODELS));
    measured_compare_portraits(&v->measured, k, &AT(v->portraits, 0, MODELS_OWN),
                               &AT(v->portraits, 0, FULL_MODELS));
}

void verifier_visit(struct verifier *v, const struct output_event *event)
{
    if (!v->full || !event->diagnostics.rows) return;
    const double began = wall_seconds();
    struct state_sums states = {.total = v->total};
    model_advance(v->full, event->model->step - v->full->step);
    model_observe(v->full, v->table);
    v->full_seconds += wall_seconds() - began;
    errors_add_drift(&v->errors, event->diagnostics, v->members);
    for (int64_t k = 0; k < v->errors.sums.rows; k++) {
        if (event->output) compare_outputs(v, event, k);
        if (!event->comparison) continue;
        event->model->type->particles(event->model, v->members[k], v->errors.state_room);
        errors_compare_state(&v->errors, v->full, k, &states);
    }
    if (event->comparison) errors_add_states(&v->errors, v->arena.backend, event->time, &states);
    if (event->model->step == v->problem.schedule->steps)
        errors_set_baseline(&v->errors, event->model, &states, v->mean);
    v->seconds += wall_seconds() - began;
}

static void enter_predictions(const struct verifier *v, const struct predictions *p)
{
    measured_enter_test(&v->measured, p->test);
    for (int64_t k = 0; k < v->measured.count && v->portraits.rows; k++)
        for (int64_t i = 0; i < output_times(v->problem.schedule); i++) {
            p->portraits_at(p, k, i, v->portraits);
            measured_compare_portraits(&v->measured, k, &AT(v->portraits, 0, MODELS_OWN),
                                       &AT(v->portraits, 0, FULL_MODELS));
        }
}

bool verifier_judge(struct verifier *v, const struct model *model,
                    const struct predictions *predictions)
{
    const int64_t count = predictions->test.curves->rows;
    arena_free(&v->arena);
    allocate(v, &model->problem, count);
    if (!arena_ready(&v->arena)) return false;
    memcpy(v->members, predictions->members, (size_t)count * sizeof *v->members);
    errors_add_predictions(&v->errors, &model->problem, predictions);
    v->measured = measured_create(&v->arena, &v->problem, v->members, count);
    if (!arena_ready(&v->arena)) return false;
    enter_predictions(v, predictions);
    const struct tolerances *all = &model->method->tolerances;
    bool confirmed = true;
    for (const struct tolerance *t = all->list; t < all->list + all->count; t++)
        confirmed &= output_error_meets(
            measured_error(&v->measured, measured_output_find(&v->problem, t->name)), t->value,
            true);
    return confirmed;
}

void verifier_weigh_hope(struct verifier *v, const struct model *model)
{
    const struct schedule *schedule = model->problem.schedule;
    const struct tolerances *all = &model->method->tolerances;
    const int64_t times = model->step / schedule->output_steps + 1;
    /* The first times say little of how large a column will be, and less if a drive is to come. */
    const double patience = model->problem.plasma->wave_count ? 0.5 : 0.05;
    if (!v->full || model->step % schedule->output_steps || model->step == schedule->steps ||
        (double)model->step < patience * (double)schedule->steps || times <= v->measured.first_time)
        return;
    for (const struct tolerance *t = all->list; t < all->list + all->count && !v->lost; t++) {
        const int64_t column = diagnostic_find(v->problem.columns, t->name);
        if (column >= 0 && measured_is_hopeless(&v->measured, column, t->value, times)) v->lost = t;
    }
    if (v->lost) v->measured.end_time = times;
}

/* Their choice depends on the model's start, which a resumed run may make with another tolerance.
 */
static void exchange_members(struct verifier *v, struct archive *archive)
{
    archive_host(archive, "members", ELEMENT_LONG, v->members, v->measured.count);
    if (!archive->loading) return;
    for (int64_t k = 0; k < v->measured.count; k++)
        v->members[k] = max64(0, min64(v->members[k], v->problem.ensemble.count - 1));
    start_full(v);
}

void verifier_exchange(struct verifier *v, const struct model *model, struct archive *archive)
{
    if (!v->full) return;
    snprintf(archive->group, sizeof archive->group, "verify/");
    exchange_members(v, archive);
    if (!v->full) return;
    archive_number(archive, "step", ELEMENT_LONG, &v->full->step);
    v->full->type->exchange(v->full, archive);
    errors_exchange(&v->errors, archive);
    measured_exchange(&v->measured, model->step, archive);
    archive->group[0] = 0;
}

void verifier_finish(struct verifier *v)
{
    if (v->full && arena_ready(&v->arena)) measured_measure(&v->measured);
    model_destroy(v->full);
    v->full = NULL;
}
