/* The model auto: full solves are added until held-out members confirm a surrogate, or until all
 * members are solved. The choices depend on the solves alone, so a resumed run retraces its path
 * through the stored ones. */
#include "base/error.h"
#include "collocation.h"
#include "fitting/refinement.h"

/* A record ends with the final x and v of this many particles, for the error of the state. */
enum { KEPT_PARTICLES = 2048 };

struct auto_model {
    struct collocation fit;
    const struct trainer *trainer;
    /* A column for each solve: its diagnostics one after another, slot_count() values of each, then
     * any portraits, and then its kept particles. The records grow, so they have an arena of their
     * own. */
    struct matrix records;
    struct arena store;
    int64_t known;   /* solves that have their records */
    int64_t *stored; /* their members */
    struct matrix pair, host_pair;
    struct portrayer portrayer;
    uint64_t draws;
    int64_t nodes, held_out; /* solves before the last held-out members, and those members */
    int64_t repeats;         /* solves that were made again for snapshots */
    bool complete;           /* no fit was confirmed, so every member was solved */
};

static int64_t kept_particles(const struct problem *problem)
{
    return min64(KEPT_PARTICLES, problem->mesh.total);
}

static int64_t slot_count(const struct schedule *s)
{
    return output_times(s) + (s->comparing ? times_due(s, s->error_steps) : 0);
}

/* Where a step's value lies: the output times come first, and then the comparison times. */
static int64_t slot_of(const struct schedule *s, int64_t step)
{
    return is_due(s, step, s->output_steps) ? ceil_div(step, s->output_steps)
                                            : output_times(s) + step / s->error_steps;
}

/* Where the portrait of an output time begins in a record. */
static int64_t portrait_row(const struct problem *problem, int64_t slot)
{
    return slot_count(problem->schedule) * diagnostic_count(problem->columns) +
           (has_portraits(problem->portraits) ? slot * portrait_size(problem) : 0);
}

static int64_t record_size(const struct problem *problem)
{
    return portrait_row(problem, output_times(problem->schedule)) + 2 * kept_particles(problem);
}

/* The number of solves that is typical when the results depend smoothly on the parameters. */
static int64_t usual_solves(const struct problem *problem)
{
    return min64(problem->ensemble.count, 20 + 8 * problem->ensemble.design->parameter_count);
}

static double usual_bytes(const struct problem *problem)
{
    return sizeof(double) * (double)usual_solves(problem) * (double)record_size(problem);
}

static void start(struct model *model)
{
    struct auto_model *a = (struct auto_model *)model;
    const struct problem *problem = &model->problem;
    a->fit.surrogate = surrogate_create(&model->arena, problem, MAX_PATCHES);
    a->records.rows = record_size(problem);
    a->store.backend = problem->backend;
    a->stored = arena_host(&model->arena, problem->ensemble.count, sizeof *a->stored);
    a->pair = particle_matrix(&model->arena, problem, 2);
    a->host_pair = arena_host_matrix(&model->arena, problem->mesh.total, 2);
    a->portrayer = portrayer_create(&model->arena, problem);
    model->arena.bytes.host += 3 * usual_bytes(problem); /* old and new records, as they grow */
}

static void make_room(struct auto_model *a, int64_t count)
{
    const struct problem *problem = &a->fit.model.problem;
    const struct matrix old = a->records;
    if (count <= old.columns) return;
    const int64_t columns = min64(problem->ensemble.count, max64(count, 2 * old.columns));
    const double bytes = sizeof(double) * (double)old.rows * (double)(columns + old.columns);
    if (bytes > problem->host_limit)
        fail(&problem->backend->failure, PICROM_NO_MEMORY,
             "%s: tolerance: needs %lld full solves or more, whose records take %s; raise it or "
             "memory_limit, or set model to \"fom\"",
             problem->source, (long long)count, byte_size(bytes).text);
    struct arena larger = {.backend = problem->backend};
    a->records = arena_host_matrix(&larger, old.rows, columns);
    if (arena_ready(&larger) && a->known)
        memcpy(a->records.data, old.data, (size_t)(old.rows * a->known) * sizeof(double));
    arena_free(&a->store);
    a->store = larger;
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
            &AT(a->records, 0, a->fit.surrogate.solve_of[ensemble_number(problem->ensemble, s)]);
        for (int64_t j = 0; j < event->diagnostics.columns; j++)
            record[j * slots + slot] = AT(event->diagnostics, s, j);
        if (event->output && has_portraits(problem->portraits))
            event->model->type->portray(event->model, s, &a->portrayer,
                                        record + portrait_row(problem, slot));
        if (event->model->step < problem->schedule->steps) continue;
        event->model->type->particles(event->model, s, a->pair);
        download_particles(problem, a->host_pair, a->pair);
        record += a->records.rows - 2 * kept;
        for (int64_t i = 0; i < 2 * kept; i++) record[i] = AT(a->host_pair, i / 2 * gap, i % 2);
    }
}

static void solve(const struct auto_model *a, const int64_t *members, int64_t count,
                  const char *phase, bool snapshots)
{
    struct arena arena = {.backend = a->store.backend};
    a->trainer->solve(a->trainer->run,
                      ensemble_subset(a->fit.surrogate.ensemble, members, count, &arena), phase,
                      snapshots, keep);
    arena_free(&arena);
}

/* Gives every solve of the surrogate its record, and returns whether any member is left to fit.
 * Past two thirds of the members, no surrogate saves much, so all are solved. */
static bool solve_pending(struct auto_model *a)
{
    struct surrogate *s = &a->fit.surrogate;
    if (3 * s->solve_count > 2 * s->ensemble.count)
        for (int64_t member = 0; member < s->ensemble.count; member++)
            if (s->solve_of[member] < 0) surrogate_add_solve(s, member);
    for (int64_t k = 0; k < min64(a->known, s->solve_count); k++)
        if (a->stored[k] != s->solved[k]) a->known = k; /* it resumed on another path */
    make_room(a, s->solve_count);
    while (a->known < s->solve_count && arena_ready(&a->store)) {
        const int64_t first = a->known, count = min64(a->trainer->batch, s->solve_count - first);
        char phase[80];
        snprintf(phase, sizeof phase, "auto: solves %lld to %lld", (long long)first + 1,
                 (long long)first + count);
        solve(a, s->solved + first, count, phase, false);
        memcpy(a->stored + first, s->solved + first, (size_t)count * sizeof *s->solved);
        a->known += count;
    }
    return arena_ready(&a->store) && s->solve_count < s->ensemble.count;
}

/* Fills column k with the prediction and the full solve of the k-th held-out member. */
static void predict(const struct auto_model *a, const struct predictions *p, int64_t k)
{
    double *weights = &AT(p->weights, 0, k);
    const struct surrogate *s = &a->fit.surrogate;
    const struct patch *patch = &s->patches[s->patch_of[p->members[k]]];
    const int64_t times = output_times(a->fit.model.problem.schedule);
    surrogate_fitted_weights(s, p->members[k], weights);
    for (int64_t i = 0; i < p->solved.rows; i++) {
        const int64_t row = i < times ? i : a->records.rows - p->solved.rows + i;
        double guess = 0; /* of the field energy's root, or of a particle's x or v */
        for (const int64_t *node = patch->nodes; node < patch->nodes + patch->node_count; node++)
            guess += weights[*node] *
                     (i < times ? sqrt(AT(a->records, row, *node)) : AT(a->records, row, *node));
        AT(p->predicted, i, k) = i < times ? guess * guess : guess;
        AT(p->solved, i, k) = AT(a->records, row, s->solve_of[p->members[k]]);
    }
}

/* The diagnostics of the solves at one slot, of those only that have a weight if any are given. */
static void fill_table(const struct auto_model *a, int64_t slot, const double *weights,
                       struct matrix table)
{
    const int64_t slots = slot_count(a->fit.model.problem.schedule);
    for (int64_t k = 0; k < table.rows; k++)
        for (int64_t j = 0; j < table.columns && (!weights || weights[k] != 0); j++)
            AT(table, k, j) = AT(a->records, j * slots + slot, k);
}

static void predict_at(const struct predictions *p, int64_t k, int64_t time, struct matrix rows,
                       struct matrix portraits)
{
    const struct auto_model *a = (const struct auto_model *)p->model;
    const double *weights = &AT(p->weights, 0, k),
                 *record = &AT(a->records, 0, a->fit.surrogate.solve_of[p->members[k]]);
    const int64_t slots = slot_count(p->model->problem.schedule),
                  first = portrait_row(&p->model->problem, time);
    fill_table(a, time, weights, p->table);
    surrogate_predict(&a->fit.surrogate, weights, p->table, rows_of(rows, 0, 1));
    for (int64_t j = 0; j < rows.columns; j++) AT(rows, 1, j) = record[j * slots + time];
    if (!portraits.rows) return;
    blend_portraits(columns_of(rows_of(a->records, first, portraits.rows), 0, p->weights.rows),
                    weights, portraits.data);
    memcpy(&AT(portraits, 0, 1), record + first, (size_t)portraits.rows * sizeof *record);
}

/* Tests the fit on fresh members. Returns whether the training is over. */
static bool confirm(struct auto_model *a)
{
    const struct model *model = &a->fit.model;
    struct surrogate *s = &a->fit.surrogate;
    const int64_t wanted = max64(max64(FEWEST_HELD_OUT, model->method->verify.members),
                                 max64(s->solve_count / 4, 4 * (int64_t)s->patch_count));
    const int64_t rows =
        output_times(model->problem.schedule) + 2 * kept_particles(&model->problem);
    struct arena arena = {.backend = a->store.backend};
    bool *taken = arena_host(&arena, s->ensemble.count, sizeof *taken), over = true;
    int64_t *members = arena_host(&arena, wanted, sizeof *members);
    if (!arena_ready(&arena)) goto done;
    collocation_mark_samples(model, taken);
    a->nodes = s->solve_count;
    a->held_out = hold_out(s->ensemble, taken, wanted, &a->draws, members);
    for (int64_t k = 0; k < a->held_out; k++) surrogate_add_solve(s, members[k]);
    if (!solve_pending(a)) goto done;
    const struct predictions p = {members,
                                  arena_host_matrix(&arena, rows, a->held_out),
                                  arena_host_matrix(&arena, rows, a->held_out),
                                  predict_at,
                                  model,
                                  arena_host_matrix(&arena, s->solve_count, a->held_out),
                                  diagnostics_table(&arena, &model->problem, s->solve_count)};
    for (int64_t k = 0; arena_ready(&arena) && k < a->held_out; k++) predict(a, &p, k);
    over = !arena_ready(&arena) || a->trainer->judge(a->trainer->run, &p);
done:
    arena_free(&arena);
    return over;
}

/* Refits after new solves and requests the next ones. Returns false if the training is over. */
static bool go_on(struct auto_model *a)
{
    struct surrogate *s = &a->fit.surrogate;
    const int64_t times = output_times(a->fit.model.problem.schedule);
    const double estimate = refinement_fit(s, rows_of(a->records, 0, times));
    if (!arena_ready(&a->store)) return false;
    if (estimate <= a->fit.model.method->tolerances.list[0].value) {
        if (refinement_probe(s, rows_of(a->records, 0, times))) return true;
        if (confirm(a) || !arena_ready(&a->store)) return false;
        refinement_fit(s, rows_of(a->records, 0, times));
    }
    refinement_extend(s);
    return true;
}

/* Solves in full the members whose snapshots are wanted, for a second time if need be. */
static void take_snapshots(struct auto_model *a, const struct number_list *wanted)
{
    struct surrogate *s = &a->fit.surrogate;
    int64_t members[MAX_LISTED];
    for (int i = 0; i < wanted->count; i++) {
        members[i] = (int64_t)wanted->value[i];
        if (s->solve_of[members[i]] < 0)
            surrogate_add_solve(s, members[i]);
        else
            a->repeats++;
    }
    make_room(a, s->solve_count);
    for (int64_t first = 0; first < wanted->count; first += a->trainer->batch)
        solve(a, members + first, min64(a->trainer->batch, wanted->count - first),
              "auto: snapshots", true);
}

static void train(struct model *model, const struct trainer *trainer)
{
    struct auto_model *a = (struct auto_model *)model;
    struct surrogate *s = &a->fit.surrogate;
    const struct schedule *schedule = model->problem.schedule;
    a->trainer = trainer;
    refinement_start(s);
    refinement_extend(s);
    while (solve_pending(a) && go_on(a)) continue;
    trainer->save(trainer->run);
    a->complete = s->solve_count == s->ensemble.count;
    if (schedule->snapshots.count || schedule->comparing)
        take_snapshots(a, &schedule->snapshot_members);
    collocation_allocate(&a->fit);
}

static void observe(struct model *model, struct matrix table)
{
    const struct auto_model *a = (struct auto_model *)model;
    fill_table(a, slot_of(model->problem.schedule, model->step), NULL, a->fit.table);
    surrogate_evaluate(&a->fit.surrogate, a->fit.table, table,
                       backend_threads(model->problem.backend));
}

static void portray(struct model *model, int64_t member, const struct portrayer *room,
                    double *portrait)
{
    const struct auto_model *a = (struct auto_model *)model;
    const int64_t row =
        portrait_row(&model->problem, slot_of(model->problem.schedule, model->step));
    collocation_blend(&a->fit, rows_of(a->records, row, portrait_size(&model->problem)), member,
                      portrait);
    (void)room;
}

static void exchange(struct model *model, struct archive *archive)
{
    struct auto_model *a = (struct auto_model *)model;
    int64_t known = a->known;
    archive_number(archive, "solves", ELEMENT_LONG, &known);
    if (known < 1 || known > model->problem.ensemble.count) return;
    make_room(a, known);
    if (!arena_ready(&a->store)) return;
    a->known = known;
    archive_host(archive, "members", ELEMENT_LONG, a->stored, known);
    archive_host(archive, "records", ELEMENT_REAL, a->records.data, known * a->records.rows);
}

static void release(struct model *model)
{
    arena_free(&((struct auto_model *)model)->store);
    collocation_release(model);
}

static struct history history(const struct model *model)
{
    struct history history = collocation_history(model);
    history.full_solves += ((const struct auto_model *)model)->repeats;
    return history;
}

static void summarise(const struct model *model, picrom_report *report, struct text *notes)
{
    const struct auto_model *a = (const struct auto_model *)model;
    const struct surrogate *s = &a->fit.surrogate;
    const char *chosen = a->complete ? "fom" : "collocation";
    char reason[160] =
        "no fit was confirmed before two thirds of the members were solved, so all were";
    int64_t degree = 0;
    for (int p = 0; !a->complete && p < s->patch_count; p++)
        degree = max64(degree, s->polynomials.functions[s->patches[p].inverse.rows - 1].degree);
    if (!a->complete)
        snprintf(reason, sizeof reason,
                 "%d held-out members confirm a fit to %d nodes, of degree up to %d on %d patch%s",
                 (int)a->held_out, (int)a->nodes, (int)degree, s->patch_count,
                 s->patch_count == 1 ? "" : "es");
    collocation_summarise(model, report, notes);
    report_string(report, "chosen", chosen);
    report_string(report, "reason", reason);
    if (!a->complete) report_number(report, "patches", s->patch_count);
    text_add(notes, "  chose %s: %s\n", chosen, reason);
}

static const struct model_type type = {.size = sizeof(struct auto_model),
                                       .start = start,
                                       .observe = observe,
                                       .particles = collocation_particles,
                                       .portray = portray,
                                       .exchange = exchange,
                                       .release = release,
                                       .history = history,
                                       .mark_samples = collocation_mark_samples,
                                       .summarise = summarise,
                                       .train = train};

struct model_traits auto_describe(const struct problem *problem, const struct method *method)
{
    enum { USUAL_ROUND = 8 }; /* solves that it asks for at once */
    return (struct model_traits){.type = &type,
                                 .method = *method,
                                 .replays = true,
                                 .cost.solves = (double)usual_solves(problem),
                                 .solves_at_once = min64(USUAL_ROUND, problem->ensemble.count),
                                 .checkpoint_bytes = usual_bytes(problem),
                                 .remedy = "raise verify.members, or set model to \"fom\"",
                                 .resolution = "the number of full solves"};
}
