/* The full solves of the model auto, and what is kept of each. */
#include "auto.h"
#include "base/error.h"
#include "models/solve.h"

/* A record ends with this many rows of the final state, for the error of that. */
static int64_t kept_rows(const struct problem *problem)
{
    return min64(2048, problem->discretisation->rows.total);
}

int64_t slot_count(const struct problem *problem)
{
    const struct schedule *s = problem->schedule;
    return output_times(s) + (problem->comparing ? times_due(s, s->error_steps) : 0);
}

int64_t wide_row(const struct problem *problem, int64_t slot)
{
    return slot_count(problem) * diagnostic_count(problem->columns) +
           slot * wide_layout(problem).size;
}

int64_t record_size(const struct problem *problem)
{
    return wide_row(problem, output_times(problem->schedule)) +
           problem->discretisation->columns * kept_rows(problem);
}

static void make_room(struct auto_model *a, int64_t count)
{
    const struct problem *problem = &a->solves.model.problem;
    const int64_t old = a->surrogate.records.columns,
                  columns = min64(problem->ensemble.count, max64(count, 2 * old));
    if (count <= old) return;
    const double bytes = sizeof(double) * (double)record_size(problem) * (double)(columns + old);
    if (bytes > problem->host_limit)
        fail(&problem->backend->failure, PICROM_NO_MEMORY,
             "%s: tolerance: needs %lld full solves or more, whose records take %s; raise it or "
             "memory_limit, or set model to \"fom\"",
             problem->source, (long long)count, byte_size(bytes).text);
    surrogate_reserve(&a->surrogate, columns, record_size(problem));
}

static void keep_state(const struct auto_model *a, struct model *full, int64_t member,
                       double *record)
{
    const int64_t rows = kept_rows(&full->problem), columns = a->state.columns;
    /* The rows lie an odd stride apart, since a quiet start nearly repeats at powers of two. */
    const int64_t gap = (a->host_state.rows / rows - 1) | 1;
    full->type->state(full, member, a->state);
    download_states(&full->problem, a->host_state, a->state);
    record += a->surrogate.records.rows - columns * rows;
    for (int64_t i = 0; i < columns * rows; i++)
        record[i] = AT(a->host_state, i / columns * gap, i % columns);
}

/* Fills the records of the members that are being solved. */
static void keep(void *data, const struct event *event)
{
    const struct auto_model *a = data;
    struct model *full = event->model;
    const struct problem *problem = &full->problem;
    const int64_t slots = slot_count(problem), slot = slot_of(problem->schedule, full->step);
    for (int64_t s = 0; s < event->diagnostics.rows; s++) {
        double *record =
            &AT(a->surrogate.records, 0, a->solves.solve_of[ensemble_number(problem->ensemble, s)]);
        for (int64_t j = 0; j < event->diagnostics.columns; j++)
            record[j * slots + slot] = AT(event->diagnostics, s, j);
        if (event->output && has_field_members(problem->fields))
            full->type->wide(full, s, record + wide_row(problem, slot));
        if (full->step == problem->schedule->steps) keep_state(a, full, s, record);
    }
}

static void keep_with_snapshots(void *data, const struct event *event)
{
    const struct training *training = ((const struct auto_model *)data)->training;
    if (event->snapshot) training->snapshot(training->run, event->model);
    keep(data, event);
}

/* The end of one solve is not the end of the training. */
static bool pause_solve(void *data, bool last)
{
    const struct auto_model *a = data;
    a->training->pause(a->training->run,
                       last && a->solves.model.problem.backend->listener->is_stopping);
    return true;
}

static void solve_some(struct auto_model *a, const int64_t *members, int64_t count,
                       const char *phase, bool snapshots)
{
    const struct problem *problem = &a->solves.model.problem;
    const struct time_loop loop = {a->training->table,
                                   .resumable = a->training->save,
                                   .visit = snapshots ? keep_with_snapshots : keep,
                                   .pause = pause_solve,
                                   .data = a,
                                   .phase = phase,
                                   .seconds = a->training->seconds};
    struct arena arena = {.backend = problem->backend};
    solve_members(problem, ensemble_subset(problem->ensemble, members, count, &arena), &loop);
    arena_free(&arena);
}

static void measure(struct auto_model *a)
{
    const struct problem *problem = &a->solves.model.problem;
    struct arena arena = {.backend = problem->backend};
    const struct ensemble fresh = ensemble_subset(
        problem->ensemble, a->solves.members + a->measured, a->solves.count - a->measured, &arena);
    if (arena_ready(&arena)) surrogate_measure_solves(&a->surrogate, problem, a->measured, fresh);
    a->measured = a->solves.count;
    arena_free(&arena);
}

void records_restart(struct auto_model *a)
{
    struct solves *s = &a->solves;
    if (a->has_strayed) a->inherited = a->known;
    while (s->count) s->solve_of[s->members[--s->count]] = -1;
    while (s->count < a->inherited) solves_add(s, a->stored[s->count]);
    a->has_strayed = false;
    a->measured = 0;
    if (s->count) measure(a);
}

bool records_fill(struct auto_model *a)
{
    const struct solves *s = &a->solves;
    for (int64_t k = a->measured; k < min64(a->known, s->count); k++)
        a->has_strayed |= a->stored[k] != s->members[k];
    if (a->has_strayed) return false;
    make_room(a, s->count);
    while (a->known < s->count && arena_ready(&s->model.arena)) {
        const int64_t first = a->known, count = min64(s->model.problem.batch, s->count - first);
        char phase[80];
        snprintf(phase, sizeof phase, "auto: solves %lld to %lld", (long long)first + 1,
                 (long long)first + count);
        solve_some(a, s->members + first, count, phase, false);
        memcpy(a->stored + first, s->members + first, (size_t)count * sizeof *s->members);
        a->known += count;
    }
    measure(a);
    return true;
}

void records_use_all(struct auto_model *a)
{
    while (a->solves.count < a->known) solves_add(&a->solves, a->stored[a->solves.count]);
    measure(a);
}

void records_take_snapshots(struct auto_model *a, const struct number_list *wanted)
{
    struct solves *s = &a->solves;
    int64_t members[MAX_LISTED];
    for (int i = 0; i < wanted->count; i++) {
        members[i] = (int64_t)wanted->value[i];
        if (s->solve_of[members[i]] < 0)
            solves_add(s, members[i]);
        else
            a->repeats++;
    }
    make_room(a, s->count);
    for (int64_t first = 0; first < wanted->count; first += s->model.problem.batch)
        solve_some(a, members + first, min64(s->model.problem.batch, wanted->count - first),
                   "auto: snapshots", true);
    measure(a);
}

/* Whether the stored members are different ones of the ensemble. */
static bool are_members(const struct auto_model *a, int64_t count)
{
    const int64_t members = a->solves.model.problem.ensemble.count;
    struct arena arena = {.backend = a->solves.model.arena.backend};
    bool *seen = arena_host(&arena, members, sizeof *seen), sound = seen;
    for (int64_t k = 0; sound && k < count; k++) {
        sound = a->stored[k] >= 0 && a->stored[k] < members && !seen[a->stored[k]];
        if (sound) seen[a->stored[k]] = true;
    }
    arena_free(&arena);
    return sound;
}

void records_exchange(struct model *model, struct archive *archive)
{
    struct auto_model *a = (struct auto_model *)model;
    int64_t known = a->known;
    archive_number(archive, "solves", ELEMENT_LONG, &known);
    if (known < 1 || known > model->problem.ensemble.count) return;
    make_room(a, known);
    if (!arena_ready(&model->arena)) return;
    archive_host(archive, "members", ELEMENT_LONG, a->stored, known);
    archive_host(archive, "records", ELEMENT_REAL, a->surrogate.records.data,
                 known * a->surrogate.records.rows);
    archive_number(archive, "inherited", ELEMENT_LONG, &a->inherited);
    a->known = are_members(a, known) ? known : 0;
    a->inherited = max64(0, min64(a->inherited, a->known));
}
