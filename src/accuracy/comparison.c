#include "comparison.h"

#include "models/solve.h"

struct comparison comparison_create(struct arena *arena, const struct problem *problem,
                                    bool of_all_outputs)
{
    enum { MAX_MEASURED = 1000 };
    const int64_t members = problem->ensemble.count, columns = problem->discretisation->columns;
    struct comparison c = {.count = times_due(problem->schedule, problem->schedule->error_steps)};
    c.errors = errors_create(arena, members);
    c.room = state_room_create(arena, problem);
    c.times = arena_host(arena, c.count, sizeof *c.times);
    const struct matrix totals = state_matrix(arena, problem, columns * c.count);
    for (int64_t m = 0; c.times && m < c.count; m++)
        c.times[m].states.total = columns_of(totals, columns * m, columns);
    c.energy = arena_host_matrix(arena, members, c.count + output_times(problem->schedule));
    c.full_energy = arena_host_matrix(arena, members, output_times(problem->schedule));
    c.solved = arena_host(arena, members, sizeof *c.solved);
    if (!of_all_outputs) return c;
    int64_t *chosen;
    const int64_t count = representatives(arena, problem->ensemble, MAX_MEASURED, &chosen).count;
    c.measured = measured_create(arena, problem, chosen, count);
    c.entry_of = arena_host(arena, members, sizeof *c.entry_of);
    for (int k = 0; arena_ready(arena) && k < count; k++) c.entry_of[chosen[k]] = k + 1;
    return c;
}

static void enter(const struct comparison *c, int side, const struct event *event)
{
    const struct problem *problem = &event->model->problem;
    for (int64_t s = 0; event->output && c->entry_of && s < event->diagnostics.rows; s++) {
        const int place = c->entry_of[ensemble_number(problem->ensemble, s)];
        if (place)
            outputs_enter(c->measured.sides[side], problem->schedule, event->model->step, place - 1,
                          rows_of(event->diagnostics, s, 1));
    }
}

/* The time of comparison that an event is at, or NULL. */
static struct comparison_time *time_of(const struct comparison *c, const struct event *event)
{
    const struct model *model = event->model;
    return event->comparison
               ? &c->times[ceil_div(model->step, model->problem.schedule->error_steps)]
               : NULL;
}

void comparison_record(struct comparison *c, const struct event *event)
{
    if (!event->diagnostics.rows) return;
    for (int64_t s = 0; s < c->energy.rows; s++)
        AT(c->energy, s, event->index) = AT(event->diagnostics, s, FIELD_ENERGY);
    enter(c, MODELS_OWN, event);
    const double hamiltonian = errors_add_drift(&c->errors, event->diagnostics, NULL);
    struct comparison_time *now = time_of(c, event);
    if (!now) return;
    now->time = event->time;
    now->hamiltonian = hamiltonian;
}

static void measure(const struct comparison *c, const struct event *event)
{
    struct model *full = event->model;
    struct comparison_time *now = time_of(c, event);
    enter(c, FULL_MODELS, event);
    for (int64_t s = 0; s < event->diagnostics.rows; s++) {
        const int64_t member = ensemble_number(full->problem.ensemble, s);
        const double wanted = AT(event->diagnostics, s, FIELD_ENERGY),
                     got = AT(c->energy, member, event->index);
        if (event->output) {
            errors_add_energy(&c->errors, member, got, wanted);
            AT(c->full_energy, member, ceil_div(full->step, full->problem.schedule->output_steps)) =
                wanted;
        }
        if (!now) continue;
        distance_add(&now->energy, got, wanted, 1);
        if (c->solved[member])
            full->type->state(full, s, c->room.own);
        else
            c->model->type->past_state(c->model, member, full->step, c->room.own);
        states_compare(&c->room, full, s, &now->states);
    }
}

struct measuring {
    struct comparison *const *comparisons;
    int count;
    struct time_loop callers;
};

static void measure_all(void *data, const struct event *event)
{
    const struct measuring *all = data;
    for (int k = 0; k < all->count; k++) measure(all->comparisons[k], event);
    if (all->callers.visit) all->callers.visit(all->callers.data, event);
}

double compare_with_full(struct comparison *const *comparisons, int count,
                         const struct problem *problem, struct time_loop loop)
{
    const struct ensemble all = problem->ensemble;
    struct measuring measuring = {comparisons, count, loop};
    struct loop_seconds seconds = {0};
    for (int k = 0; k < count; k++)
        model_mark_solved(comparisons[k]->model, comparisons[k]->solved);
    loop = (struct time_loop){loop.table, .visit = measure_all, .data = &measuring,
                              .phase = full_traits.name, .seconds = &seconds};
    for (int64_t first = 0; first < all.count && !problem->backend->failure.status;
         first += problem->batch) {
        const struct ensemble batch =
            ensemble_slice(all, first, min64(problem->batch, all.count - first));
        loop.done = (double)first / (double)all.count;
        loop.left = 1 - (double)(first + batch.count) / (double)all.count;
        solve_members(problem, batch, &loop);
    }
    return seconds.solve;
}

void comparison_report(struct comparison *c, picrom_report *report, struct text *table)
{
    struct errors *e = &c->errors;
    text_add(table, "time,state,field_energy,hamiltonian,baseline\n");
    for (const struct comparison_time *now = c->times; now < c->times + c->count; now++) {
        errors_add_state(e, now->time, relative_error(now->states.distance));
        e->baseline =
            states_spread(&c->room, c->model->problem.backend, &now->states, e->sums.rows);
        text_add(table, "%s,%.17g,%.17g,%.17g,%.17g\n", exact(now->time).text, e->state,
                 relative_error(now->energy), now->hamiltonian, e->baseline);
    }
    text_add(&report->text, "against all members in full:\n");
    errors_report(e, "errors", report);
}

void comparison_curves(const struct comparison *c, struct text *table)
{
    const struct schedule *s = c->model->problem.schedule;
    const int64_t members[2] = {(int64_t)s->snapshot_members.value[0],
                                errors_of_energy(&c->errors).worst_member};
    text_add(table, "time,member,field_energy\n");
    for (int64_t i = 0; i < c->full_energy.columns; i++)
        for (int k = members[0] == members[1]; k < 2; k++)
            text_add(table, "%s,%lld,%.17g\n", exact(output_time(s, i)).text, (long long)members[k],
                     AT(c->full_energy, members[k], i));
}
