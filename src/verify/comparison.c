#include "comparison.h"

#include "models/surrogate/collocation.h"
#include "run/snapshots.h"

void comparison_create(struct comparison *c, struct arena *arena, struct session *session,
                       int64_t batch)
{
    const struct settings *settings = &session->settings;
    const int64_t members = settings->design.members, particles = session->problem.mesh.particles;
    const int64_t n = is_low_rank(settings) ? factor_columns(settings) : 0;
    *c = (struct comparison){.session = session,
                             .batch = batch,
                             .count =
                                 times_due(&settings->schedule, settings->schedule.error_steps)};
    c->times = arena_host(arena, c->count, sizeof *c->times);
    const struct matrix bases = arena_host_matrix(arena, particles, n * c->count);
    const struct matrix coefficients = arena_host_matrix(arena, members, 2 * n * c->count);
    const struct matrix totals = particle_matrix(arena, &session->problem, 2 * c->count);
    for (int64_t m = 0; c->times && m < c->count; m++)
        c->times[m] = (struct comparison_time){
            .factors = {columns_of(bases, m * n, n), columns_of(coefficients, 2 * m * n, n),
                        columns_of(coefficients, (2 * m + 1) * n, n)},
            .state.total = columns_of(totals, 2 * m, 2)};
    c->energy = arena_host_matrix(arena, members, c->count + output_times(&settings->schedule));
    c->errors = errors_create(arena, members);
    c->basis = particle_matrix(arena, &session->problem, n);
    c->y = arena_matrix(arena, batch, n);
    c->w = arena_matrix(arena, batch, n);
    c->state_error = state_error_create(arena, &session->problem);
    c->epsilon_rank =
        epsilon_rank_create(arena, &session->problem, min64(batch, MOST_RANKED_MEMBERS));
}

void comparison_record(struct comparison *c, const struct output_event *event)
{
    const struct matrix table = event->diagnostics;
    double hamiltonian = 0;
    for (int64_t s = 0; s < table.rows; s++) {
        AT(c->energy, s, event->index) = AT(table, s, FIELD_ENERGY);
        hamiltonian += errors_drift(&c->errors, s, AT(table, s, TOTAL_ENERGY)) / (double)table.rows;
    }
    c->errors.hamiltonian = fmax(c->errors.hamiltonian, hamiltonian);
    if (!event->comparison) return;
    struct comparison_time *now = &c->times[c->next++];
    now->time = event->time;
    now->hamiltonian = hamiltonian;
    if (!c->basis.columns) return;
    now->columns = event->model->type->history(event->model).columns;
    event->model->type->factors(event->model, now->factors);
}

/* Puts the reduced state of a member of the batch where its error is measured. */
static void rebuild_member(const struct comparison *c, struct model *full, int64_t member,
                           int64_t n)
{
    const struct solves *solves = c->session->problem.solves;
    if (solves && solves->surrogate.solve_of[c->first + member] >= 0)
        full->type->particles(full, member, c->state_error.reduced);
    else if (c->companion)
        c->companion->type->particles(c->companion, c->first + member, c->state_error.reduced);
    for (int i = 0; n && i < 2; i++)
        RUN(full->problem.backend, combine, .in = columns_of(c->basis, 0, n),
            .factor = rows_of(columns_of(i ? c->w : c->y, 0, n), member, 1), .transposed = true,
            .out = columns_of(c->state_error.reduced, i, 1), .scale = 1);
}

static void compare_states(const struct comparison *c, struct model *full,
                           struct comparison_time *now)
{
    struct backend *backend = full->problem.backend;
    const int64_t n = now->columns, members = full->problem.ensemble.count;
    upload_matrix(backend, c->basis, columns_of(now->factors.basis, 0, n));
    upload_matrix(backend, c->y, rows_of(columns_of(now->factors.y, 0, n), c->first, members));
    upload_matrix(backend, c->w, rows_of(columns_of(now->factors.w, 0, n), c->first, members));
    if (c->companion) model_advance(c->companion, full->step - c->companion->step);
    for (int64_t s = 0; s < members; s++) {
        rebuild_member(c, full, s, n);
        state_error_add(&c->state_error, full, s, &now->state);
    }
}

static bool ranks_all_members(const struct comparison *c)
{
    return c->epsilon_rank.gram.rows == c->energy.rows;
}

static void rank_at(void *context, const struct output_event *event)
{
    if (event->comparison) epsilon_rank_add(context, event->model);
}

static void compare_at(void *context, const struct output_event *event)
{
    struct comparison *c = context;
    struct comparison_time *now = event->comparison ? &c->times[c->next++] : NULL;
    if (now) compare_states(c, event->model, now);
    if (event->snapshot) snapshots_write(c->epsilon_rank.file.folder, event->model, FULL_PREFIX);
    if (ranks_all_members(c)) rank_at(&c->epsilon_rank, event);
    for (int64_t s = 0; s < event->diagnostics.rows; s++) {
        const double full = AT(event->diagnostics, s, FIELD_ENERGY),
                     reduced = AT(c->energy, c->first + s, event->index);
        if (event->output) errors_add_energy(&c->errors, c->first + s, reduced, full);
        if (!now) continue;
        now->energy_misfit += (reduced - full) * (reduced - full);
        now->energy_norm += full * full;
    }
}

static void solve_batches(struct comparison *c, struct matrix table)
{
    struct session *session = c->session;
    const struct ensemble all = session->problem.ensemble;
    for (c->first = 0; c->first < all.count; c->first += c->batch) {
        struct problem part = session->problem;
        part.ensemble = ensemble_slice(all, c->first, min64(c->batch, all.count - c->first));
        struct model *full = model_create(MODEL_FOM, &part);
        if (!full) return;
        if (!c->basis.columns)
            c->companion = model_create(session->settings.model, &session->problem);
        c->next = 0;
        const struct time_loop loop = {.session = session,
                                       .table = table,
                                       .visit = compare_at,
                                       .context = c,
                                       .phase = "fom",
                                       .done = (double)c->first / (double)all.count,
                                       .share = (double)part.ensemble.count / (double)all.count};
        time_loop_run(&loop, full, &c->seconds);
        model_destroy(full);
        model_destroy(c->companion);
    }
}

/* No batch stands for the whole ensemble, so a random subset is solved once more. */
static void rank_subset(struct comparison *c, struct matrix table)
{
    struct session *session = c->session;
    struct problem part = session->problem;
    int64_t members[MOST_RANKED_MEMBERS];
    random_members((uint64_t)session->settings.design.seed, 0, part.ensemble.count,
                   c->epsilon_rank.gram.rows, members);
    part.ensemble =
        ensemble_subset(part.ensemble, members, c->epsilon_rank.gram.rows, &session->arena);
    struct model *full = model_create(MODEL_FOM, &part);
    if (full)
        time_loop_run(&(struct time_loop){.session = session,
                                          .table = table,
                                          .visit = rank_at,
                                          .context = &c->epsilon_rank,
                                          .phase = "ranks",
                                          .share = 1},
                      full, &(struct loop_seconds){0});
    model_destroy(full);
}

void comparison_solve(struct comparison *c, struct matrix table, const struct folder *folder)
{
    epsilon_rank_open(&c->epsilon_rank, folder);
    solve_batches(c, table);
    if (!ranks_all_members(c)) rank_subset(c, table);
    file_close(&c->epsilon_rank.file);
}

void comparison_report(struct comparison *c, const struct folder *folder, picrom_report *report)
{
    struct errors *e = &c->errors;
    struct file file = file_open(folder, "errors.csv");
    file_print(&file, "time,state,field_energy,hamiltonian,baseline\n");
    for (const struct comparison_time *now = c->times; now < c->times + c->count; now++) {
        errors_add_state(e, now->time, now->state.misfit, now->state.norm);
        e->baseline = state_error_baseline(&c->state_error, c->session->problem.backend,
                                           &now->state, c->energy.rows);
        file_print(&file, "%s,%.17g,%.17g,%.17g,%.17g\n", exact(now->time).text, e->state,
                   sqrt(ratio(now->energy_misfit, now->energy_norm)), now->hamiltonian,
                   e->baseline);
    }
    file_close(&file);
    text_add(&report->text, "against all members in full:\n");
    errors_report(e, "errors", report);
    if (e->baseline > 0 && e->state >= e->baseline)
        text_add(&c->session->warnings,
                 "the final state is no closer than the ensemble mean is: the model has learned "
                 "nothing about the parameters; raise %s\n",
                 is_low_rank(&c->session->settings) ? "reduction.rank"
                                                    : "the number of full solves");
}
