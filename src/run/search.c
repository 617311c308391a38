#include "search.h"

#include "base/error.h"
#include "models/surrogate/refinement.h"
#include "snapshots.h"

enum { FEWEST_HELD_OUT = 10 };
/* A record ends with the final x and v of this many particles, for the error of the state. */
enum { KEPT_PARTICLES = 2048 };

/* Standard errors by which the held-out members' mean square must clear the tolerance's. */
#define CONFIDENCE 3.0
/* And their root mean square must stay under this share of it, however alike they are. */
#define MARGIN 0.8

static int64_t kept_particles(const struct settings *s)
{
    return min64(KEPT_PARTICLES, s->plasma.particles);
}

static int64_t slot_count(const struct settings *s, bool comparing)
{
    return output_times(&s->schedule) +
           (comparing ? times_due(&s->schedule, s->schedule.error_steps) : 0);
}

static int64_t record_size(const struct settings *s, bool comparing)
{
    return slot_count(s, comparing) * diagnostic_count(&s->columns) + 2 * kept_particles(s);
}

int64_t search_usual_solves(const struct settings *s)
{
    return min64(s->design.members, 20 + 8 * s->design.parameter_count);
}

double search_usual_bytes(const struct settings *s)
{
    return sizeof(double) * (double)search_usual_solves(s) * (double)record_size(s, false);
}

void search_create(struct search *search, struct arena *arena, struct record *record, int64_t batch,
                   bool comparing)
{
    const struct problem *problem = &record->session->problem;
    const struct settings *settings = problem->settings;
    *search = (struct search){.record = record,
                              .comparing = comparing,
                              .batch = batch,
                              .store.backend = arena->backend,
                              .trial.backend = arena->backend};
    search->table = arena_host_matrix(arena, batch, diagnostic_count(&settings->columns));
    search->pair = particle_matrix(arena, problem, 2);
    search->host_pair = arena_host_matrix(arena, settings->plasma.particles, 2);
    search->solves.surrogate = surrogate_create(arena, problem, MAX_PATCHES);
    search->solves.records.rows = record_size(settings, comparing);
    search->solves.slots = slot_count(settings, comparing);
    search->taken = arena_host(arena, problem->ensemble.count, sizeof *search->taken);
    search->held_out = arena_host(arena, problem->ensemble.count, sizeof *search->held_out);
    search->stored = arena_host(arena, problem->ensemble.count, sizeof *search->stored);
    if (arena->planning) arena->bytes.host += 3 * search_usual_bytes(settings);
}

static void make_room(struct search *search, int64_t count)
{
    const struct session *session = search->record->session;
    const struct matrix old = search->solves.records;
    if (count <= old.columns) return;
    const int64_t columns = min64(session->problem.ensemble.count, max64(count, 2 * old.columns));
    const double bytes = sizeof(double) * (double)old.rows * (double)(columns + old.columns);
    if (bytes > session->limit)
        fail(session->failure, PICROM_NO_MEMORY,
             "%s: tolerance: needs %lld full solves or more, whose records take %s; raise it or "
             "memory_limit, or set model to \"fom\"",
             session->source, (long long)count, byte_size(bytes).text);
    struct arena larger = {.backend = search->store.backend};
    search->solves.records = arena_host_matrix(&larger, old.rows, columns);
    if (arena_ready(&larger) && search->known)
        memcpy(search->solves.records.data, old.data,
               (size_t)(old.rows * search->known) * sizeof(double));
    arena_free(&search->store);
    search->store = larger;
}

static void exchange(void *context, struct archive *archive)
{
    struct search *search = context;
    int64_t known = search->known;
    archive_number(archive, "solves", ELEMENT_LONG, &known);
    if (known < 1 || known > search->solves.surrogate.ensemble.count) return;
    make_room(search, known);
    if (!arena_ready(&search->store)) return;
    search->known = known;
    archive_host(archive, "members", ELEMENT_LONG, search->stored, known);
    archive_host(archive, "records", ELEMENT_REAL, search->solves.records.data,
                 known * search->solves.records.rows);
}

static struct saved saved_of(struct search *search)
{
    return (struct saved){&search->record->session->problem, exchange, search};
}

static void save(struct search *search, bool last)
{
    const struct saved saved = saved_of(search);
    if (!search->comparing) record_save(search->record, &saved, 0, last);
}

static void pause_batch(void *context, struct model *model, bool last)
{
    struct search *search = context;
    (void)model;
    save(search, last && search->record->session->stopping);
}

/* Spaced by an odd count, since Hammersley's velocities repeat with the powers of two. */
static void keep_particles(const struct search *search, struct model *model, int64_t member,
                           double *kept)
{
    const struct settings *settings = model->problem.settings;
    const int64_t count = kept_particles(settings),
                  gap = (settings->plasma.particles / count - 1) | 1;
    model->type->particles(model, member, search->pair);
    download_particles(&model->problem, search->host_pair, search->pair);
    for (int64_t i = 0; i < 2 * count; i++) kept[i] = AT(search->host_pair, i / 2 * gap, i % 2);
}

static void keep(void *context, const struct output_event *event)
{
    const struct search *search = context;
    const struct settings *settings = event->model->problem.settings;
    const int64_t slots = search->solves.slots, slot = slot_of(settings, event->model->step);
    if (event->snapshot && search->takes_snapshots)
        snapshots_write(&search->record->folder, event->model, "");
    for (int64_t s = 0; s < event->diagnostics.rows; s++) {
        const int solve =
            search->solves.surrogate.solve_of[ensemble_number(event->model->problem.ensemble, s)];
        double *record = &AT(search->solves.records, 0, solve);
        for (int64_t j = 0; j < event->diagnostics.columns; j++)
            record[j * slots + slot] = AT(event->diagnostics, s, j);
        if (event->model->step == settings->schedule.steps)
            keep_particles(search, event->model, s, record + slots * event->diagnostics.columns);
    }
}

static void solve_batch(struct search *search, const int64_t *members, int64_t count,
                        const char *phase)
{
    struct session *session = search->record->session;
    struct arena arena = {.backend = session->problem.backend};
    struct problem part = session->problem;
    part.ensemble = ensemble_subset(part.ensemble, members, count, &arena);
    struct model *model = model_create(MODEL_FOM, &part);
    if (model)
        time_loop_run(&(struct time_loop){.session = session,
                                          .table = search->table,
                                          .visit = keep,
                                          .pause = search->comparing ? NULL : pause_batch,
                                          .context = search,
                                          .phase = phase,
                                          .share = 1},
                      model, &search->seconds);
    model_destroy(model);
    arena_free(&arena);
}

/* Gives every solve of the surrogate its record. Past two thirds of the members, no surrogate saves
 * much, so all are solved. */
static bool solve_pending(struct search *search)
{
    struct surrogate *s = &search->solves.surrogate;
    if (3 * s->solve_count > 2 * s->ensemble.count)
        for (int64_t member = 0; member < s->ensemble.count; member++)
            if (s->solve_of[member] < 0) surrogate_add_solve(s, member);
    for (int64_t k = 0; k < min64(search->known, s->solve_count); k++)
        if (search->stored[k] != s->solved[k]) search->known = k; /* it resumed on another path */
    make_room(search, s->solve_count);
    while (search->known < s->solve_count && arena_ready(&search->store)) {
        const int64_t first = search->known, count = min64(search->batch, s->solve_count - first);
        char phase[80];
        snprintf(phase, sizeof phase, "auto: solves %lld to %lld", (long long)first + 1,
                 (long long)first + count);
        solve_batch(search, s->solved + first, count, phase);
        memcpy(search->stored + first, s->solved + first, (size_t)count * sizeof *s->solved);
        search->known += count;
    }
    return arena_ready(&search->store) && s->solve_count < s->ensemble.count;
}

/* Holds the fit, which has not seen this member, against its solve. */
static void test_member(const struct search *search, int64_t k, struct matrix weights,
                        struct distance *state)
{
    const struct surrogate *s = &search->solves.surrogate;
    const struct settings *settings = search->record->session->problem.settings;
    const struct matrix records = search->solves.records;
    const int64_t member = search->held_out[k], own = s->solve_of[member];
    const double area = pow(cell_width(&search->record->session->problem, member), 2);
    surrogate_fitted_weights(s, member, weights.data);
    const struct patch *patch = &s->patches[s->patch_of[member]];
    const int64_t times = output_times(&settings->schedule), kept = 2 * kept_particles(settings);
    for (int64_t i = 0; i < times + kept; i++) {
        const int64_t row = i < times ? i : records.rows - kept + i - times;
        double guess = 0;
        for (const int64_t *node = patch->nodes; node < patch->nodes + patch->node_count; node++)
            guess += AT(weights, *node, 0) *
                     (i < times ? sqrt(AT(records, row, *node)) : AT(records, row, *node));
        if (i < times) {
            errors_add_energy(&search->errors, k, guess * guess, AT(records, row, own));
        } else {
            state->misfit += area * pow(guess - AT(records, row, own), 2);
            state->norm += area * pow(AT(records, row, own), 2);
        }
    }
}

static bool clears(const struct errors *errors, double tolerance)
{
    const double count = (double)errors->sums.rows, mean = pow(errors_of_energy(errors), 2);
    double scatter = 0;
    for (int64_t k = 0; k < errors->sums.rows; k++)
        scatter += pow(pow(errors_of_member(errors, k), 2) - mean, 2);
    return sqrt(mean) <= MARGIN * tolerance &&
           sqrt(mean + CONFIDENCE * sqrt(scatter / (count - 1) / count)) <= tolerance;
}

/* Solves fresh members. Returns whether the search is over. */
static bool confirm(struct search *search)
{
    struct surrogate *s = &search->solves.surrogate;
    const struct settings *settings = search->record->session->problem.settings;
    for (int64_t member = 0; member < s->ensemble.count; member++)
        search->taken[member] = s->solve_of[member] >= 0;
    search->nodes = s->solve_count;
    const int64_t count = hold_out(s->ensemble, search->taken,
                                   max64(max64(FEWEST_HELD_OUT, settings->method.verify.members),
                                         max64(s->solve_count / 4, 4 * (int64_t)s->patch_count)),
                                   &search->draws, search->held_out);
    for (int64_t k = 0; k < count; k++) surrogate_add_solve(s, search->held_out[k]);
    if (!solve_pending(search)) return true;
    arena_free(&search->trial);
    search->errors = errors_create(&search->trial, count);
    const struct matrix weights = arena_host_matrix(&search->trial, s->solve_count, 1);
    struct distance state = {0};
    if (!arena_ready(&search->trial)) return true;
    for (int64_t k = 0; k < count; k++) test_member(search, k, weights, &state);
    errors_add_state(&search->errors, settings->time.end, state.misfit, state.norm);
    return clears(&search->errors, settings->method.tolerance);
}

/* After some new solves: asks for the next ones, or returns false if the search is over. */
static bool go_on(struct search *search)
{
    struct surrogate *s = &search->solves.surrogate;
    const struct settings *settings = search->record->session->problem.settings;
    const int64_t times = output_times(&settings->schedule);
    const double estimate = refinement_fit(s, rows_of(search->solves.records, 0, times));
    if (!arena_ready(&search->store)) return false;
    if (estimate <= settings->method.tolerance) {
        if (refinement_probe(s, rows_of(search->solves.records, 0, times))) return true;
        if (confirm(search)) return false;
        refinement_fit(s, rows_of(search->solves.records, 0, times));
    }
    refinement_extend(s);
    return true;
}

/* The members that snapshots are wanted of are solved in full, for a second time if need be. */
static void take_snapshots(struct search *search)
{
    struct surrogate *s = &search->solves.surrogate;
    const struct number_list *wanted =
        &search->record->session->problem.settings->output.snapshot_members;
    int64_t members[MAX_LISTED];
    for (int i = 0; i < wanted->count; i++) {
        members[i] = (int64_t)wanted->value[i];
        if (s->solve_of[members[i]] < 0)
            surrogate_add_solve(s, members[i]);
        else
            search->repeats++;
    }
    make_room(search, s->solve_count);
    search->takes_snapshots = true;
    for (int64_t first = 0; first < wanted->count; first += search->batch)
        solve_batch(search, members + first, min64(search->batch, wanted->count - first),
                    "auto: snapshots");
}

void search_run(struct search *search)
{
    struct session *session = search->record->session;
    struct surrogate *s = &search->solves.surrogate;
    const struct saved saved = saved_of(search);
    if (search->record->resuming) checkpoint_load(&search->record->folder, &saved);
    record_start(search->record);
    refinement_start(s);
    refinement_extend(s);
    while (solve_pending(search) && go_on(search)) continue;
    save(search, true);
    search->complete = s->solve_count == s->ensemble.count;
    if (session->settings.schedule.snapshots.count || search->comparing) take_snapshots(search);
    session->problem.solves = &search->solves;
}

void search_report(const struct search *search, picrom_report *report)
{
    const struct surrogate *s = &search->solves.surrogate;
    struct text reason = {0};
    int degree = 0;
    for (int p = 0; !search->complete && p < s->patch_count; p++)
        degree =
            (int)max64(degree, s->polynomials.functions[s->patches[p].inverse.rows - 1].degree);
    if (search->complete)
        text_add(&reason,
                 "no fit was confirmed before two thirds of the members were solved, so all were");
    else
        text_add(
            &reason,
            "%lld held-out members confirm a fit to %lld nodes, of degree up to %d on %d patch%s",
            (long long)search->errors.sums.rows, (long long)search->nodes, degree, s->patch_count,
            s->patch_count == 1 ? "" : "es");
    report_string(report, "chosen", search->complete ? "fom" : "collocation");
    report_string(report, "reason", text_string(&reason));
    if (!search->complete) report_number(report, "patches", s->patch_count);
    text_add(&report->text, "  chose %s: %s\n", search->complete ? "fom" : "collocation",
             text_string(&reason));
    report->text.failed |= reason.failed;
    text_free(&reason);
}

void search_release(struct search *search)
{
    surrogate_release(&search->solves.surrogate);
    arena_free(&search->store);
    arena_free(&search->trial);
}
