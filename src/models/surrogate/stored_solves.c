/* The full solves of the model auto, and what is kept of each. */
#include "auto.h"
#include "base/error.h"

/* A record ends with the final x and v of this many particles, for the error of the state. */
enum { KEPT_PARTICLES = 2048 };

static int64_t kept_particles(const struct problem *problem)
{
    return min64(KEPT_PARTICLES, problem->mesh.total);
}

int64_t slot_count(const struct schedule *s)
{
    return output_times(s) + (s->comparing ? times_due(s, s->error_steps) : 0);
}

int64_t slot_of(const struct schedule *s, int64_t step)
{
    return is_due(s, step, s->output_steps) ? ceil_div(step, s->output_steps)
                                            : output_times(s) + step / s->error_steps;
}

int64_t portrait_row(const struct problem *problem, int64_t slot)
{
    return slot_count(problem->schedule) * diagnostic_count(problem->columns) +
           (has_portraits(problem->portraits) ? slot * portrait_size(problem) : 0);
}

int64_t record_size(const struct problem *problem)
{
    return portrait_row(problem, output_times(problem->schedule)) + 2 * kept_particles(problem);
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

/* The visitor of a solve, which fills its record. */
static void keep(void *context, const struct output_event *event)
{
    const struct auto_model *a = context;
    const struct problem *problem = &event->model->problem;
    const int64_t slots = slot_count(problem->schedule),
                  slot = slot_of(problem->schedule, event->model->step),
                  kept = kept_particles(problem);
    /* The kept particles lie an odd stride apart, since Hammersley's velocities nearly repeat at
     * strides that are powers of two. */
    const int64_t gap = (problem->mesh.total / kept - 1) | 1;
    for (int64_t s = 0; s < event->diagnostics.rows; s++) {
        double *record =
            &AT(a->surrogate.records, 0, a->solves.solve_of[ensemble_number(problem->ensemble, s)]);
        for (int64_t j = 0; j < event->diagnostics.columns; j++)
            record[j * slots + slot] = AT(event->diagnostics, s, j);
        if (event->output && has_portraits(problem->portraits))
            event->model->type->portray(event->model, s, &a->portrayer,
                                        record + portrait_row(problem, slot));
        if (event->model->step < problem->schedule->steps) continue;
        event->model->type->particles(event->model, s, a->pair);
        download_particles(problem, a->host_pair, a->pair);
        record += a->surrogate.records.rows - 2 * kept;
        for (int64_t i = 0; i < 2 * kept; i++) record[i] = AT(a->host_pair, i / 2 * gap, i % 2);
    }
}

static void solve(const struct auto_model *a, const int64_t *members, int64_t count,
                  const char *phase, bool snapshots)
{
    const struct problem *problem = &a->solves.model.problem;
    struct arena arena = {.backend = problem->backend};
    a->trainer->solve(a->trainer->run, ensemble_subset(problem->ensemble, members, count, &arena),
                      phase, snapshots, keep);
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
        const int64_t first = a->known, count = min64(a->trainer->batch, s->count - first);
        char phase[80];
        snprintf(phase, sizeof phase, "auto: solves %lld to %lld", (long long)first + 1,
                 (long long)first + count);
        solve(a, s->members + first, count, phase, false);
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
    for (int64_t first = 0; first < wanted->count; first += a->trainer->batch)
        solve(a, members + first, min64(a->trainer->batch, wanted->count - first),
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
