#include "comparison.h"

struct comparison comparison_create(struct arena *arena, const struct problem *problem,
                                    int64_t batch, int64_t n)
{
    const int64_t members = problem->ensemble.count,
                  count = times_due(problem->schedule, problem->schedule->error_steps);
    struct comparison c = {.count = count, .errors = errors_create(arena, problem, members)};
    c.times = arena_host(arena, count, sizeof *c.times);
    const struct matrix bases = arena_host_matrix(arena, problem->mesh.particles, n * count);
    const struct matrix coefficients = arena_host_matrix(arena, members, 2 * n * count);
    const struct matrix totals = particle_matrix(arena, problem, 2 * count);
    for (int64_t m = 0; c.times && m < count; m++)
        c.times[m] = (struct comparison_time){
            .factors = {columns_of(bases, m * n, n), columns_of(coefficients, 2 * m * n, n),
                        columns_of(coefficients, (2 * m + 1) * n, n)},
            .states.total = columns_of(totals, 2 * m, 2)};
    c.energy = arena_host_matrix(arena, members, count + output_times(problem->schedule));
    c.full_energy = arena_host_matrix(arena, members, output_times(problem->schedule));
    c.basis = particle_matrix(arena, problem, n);
    c.y = arena_matrix(arena, batch, n);
    c.w = arena_matrix(arena, batch, n);
    c.solved = arena_host(arena, members, sizeof *c.solved);
    return c;
}

void comparison_add_measured(struct comparison *c, struct arena *arena,
                             const struct problem *problem)
{
    enum { MAX_TAKEN_MEMBERS = 1000 };
    int64_t *members;
    const int64_t count =
        representatives(arena, problem->ensemble, MAX_TAKEN_MEMBERS, &members).count;
    c->measured = measured_create(arena, problem, members, count);
    c->entry_of = arena_host(arena, problem->ensemble.count, sizeof *c->entry_of);
    for (int k = 0; arena_ready(arena) && k < count; k++) c->entry_of[members[k]] = k + 1;
}

static void enter(const struct comparison *c, int side, const struct output_event *event)
{
    for (int64_t s = 0; event->output && c->entry_of && s < event->diagnostics.rows; s++) {
        const int place = c->entry_of[ensemble_number(event->model->problem.ensemble, s)];
        if (place)
            measured_enter(&c->measured, side, place - 1, event->model->step,
                           rows_of(event->diagnostics, s, 1));
    }
}

/* The comparison time that an event is at, or NULL. The count wraps around, since the model's run
 * and each batch of the full model go through all of these times. */
static struct comparison_time *time_of(struct comparison *c, const struct output_event *event)
{
    return event->comparison ? &c->times[c->next++ % c->count] : NULL;
}

void comparison_record(struct comparison *c, const struct output_event *event)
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
    if (!c->basis.columns) return;
    now->columns = event->model->type->history(event->model).columns;
    event->model->type->factors(event->model, now->factors);
}

static void compare_states(const struct comparison *c, struct model *full,
                           struct comparison_time *now)
{
    struct backend *backend = full->problem.backend;
    const struct matrix room = c->errors.state_room;
    const int64_t n = now->columns, first = full->problem.ensemble.first,
                  members = full->problem.ensemble.count;
    upload_matrix(backend, c->basis, columns_of(now->factors.basis, 0, n));
    upload_matrix(backend, c->y, rows_of(columns_of(now->factors.y, 0, n), first, members));
    upload_matrix(backend, c->w, rows_of(columns_of(now->factors.w, 0, n), first, members));
    if (c->replayed) c->replayed->step = full->step;
    for (int64_t s = 0; s < members; s++) {
        if (c->solved[first + s]) /* a member that the model solved in full needs no replay */
            full->type->particles(full, s, room);
        else if (c->replayed)
            c->replayed->type->particles(c->replayed, first + s, room);
        else
            rebuild_member(backend, (struct factors){columns_of(c->basis, 0, n), c->y, c->w}, s,
                           room);
        errors_compare_state(&c->errors, full, s, &now->states);
    }
}

void comparison_measure(struct comparison *c, const struct output_event *event)
{
    struct comparison_time *now = time_of(c, event);
    enter(c, FULL_MODELS, event);
    if (now) compare_states(c, event->model, now);
    for (int64_t s = 0; s < event->diagnostics.rows; s++) {
        const int64_t member = ensemble_number(event->model->problem.ensemble, s);
        const double wanted = AT(event->diagnostics, s, FIELD_ENERGY),
                     got = AT(c->energy, member, event->index);
        if (event->output) errors_add_energy(&c->errors, member, got, wanted);
        if (event->output)
            AT(c->full_energy, member,
               ceil_div(event->model->step, event->model->problem.schedule->output_steps)) = wanted;
        if (now) distance_add(&now->energy, got, wanted, 1);
    }
}

void comparison_report(struct comparison *c, struct backend *backend, const struct folder *folder,
                       picrom_report *report)
{
    struct errors *e = &c->errors;
    struct file file = file_open(folder, "errors.csv");
    file_print(&file, "time,state,field_energy,hamiltonian,baseline\n");
    for (const struct comparison_time *now = c->times; now < c->times + c->count; now++) {
        errors_add_states(e, backend, now->time, &now->states);
        file_print(&file, "%s,%.17g,%.17g,%.17g,%.17g\n", exact(now->time).text, e->state,
                   relative_error(now->energy), now->hamiltonian, e->baseline);
    }
    file_close(&file);
    text_add(&report->text, "against all members in full:\n");
    errors_report(e, "errors", report);
}

void comparison_write_curves(const struct comparison *c, const struct problem *problem,
                             const struct folder *folder)
{
    const struct schedule *s = problem->schedule;
    const int64_t members[2] = {(int64_t)s->snapshot_members.value[0],
                                errors_of_energy(&c->errors).worst_member};
    struct file file = draft_open(folder, FULL_CURVES_FILE);
    file_print(&file, "time,member,field_energy\n");
    for (int64_t i = 0; i < c->full_energy.columns; i++)
        for (int k = members[0] == members[1]; k < 2; k++)
            file_print(&file, "%s,%lld,%.17g\n", exact(output_time(s, i)).text,
                       (long long)members[k], AT(c->full_energy, members[k], i));
    draft_commit(&file);
}
