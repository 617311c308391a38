#include "comparison.h"

#include "io/snapshots.h"
#include "models/full.h"
#include "models/reduced.h"

enum { CHUNK = 8 }; /* members whose velocities are synchronised at once */

void comparison_create(struct comparison *c, struct arena *arena, struct session *session,
                       int64_t batch)
{
    const struct settings *settings = &session->settings;
    const int64_t members = settings->derived.members, particles = settings->plasma.particles;
    const int64_t rank = settings->derived.max_rank, chunk = least(CHUNK, batch);
    *c = (struct comparison){.session = session,
                             .batch = batch,
                             .count = times_due(settings, settings->derived.error_steps)};
    c->moments = arena_host(arena, c->count, sizeof *c->moments);
    const struct matrix bases = arena_host_matrix(arena, particles, rank * c->count);
    const struct matrix coefficients = arena_host_matrix(arena, members, 2 * rank * c->count);
    const struct matrix totals = arena_matrix(arena, particles, 2 * c->count);
    for (int64_t m = 0; c->moments && m < c->count; m++)
        c->moments[m] = (struct moment){.basis = columns_of(bases, m * rank, rank),
                                        .yw = columns_of(coefficients, 2 * m * rank, 2 * rank),
                                        .total = columns_of(totals, 2 * m, 2)};
    c->energy = arena_host_matrix(arena, members,
                                  c->count + times_due(settings, settings->derived.output_steps) +
                                      settings->output.snapshots.count);
    c->initial_energy = arena_host(arena, members, sizeof(double));
    c->energy_misfit = arena_host(arena, members, sizeof(double));
    c->energy_norm = arena_host(arena, members, sizeof(double));
    c->basis = arena_matrix(arena, particles, rank);
    c->yw = arena_matrix(arena, batch, 2 * rank);
    c->velocity = arena_matrix(arena, particles, chunk);
    c->widths = arena_matrix(arena, batch, 1);
    c->host_widths = arena_host_matrix(arena, batch, 1);
    c->square = arena_matrix(arena, 2, 2);
    c->ranks = rank_table_create(arena, particles, least(batch, MOST_RANKED_MEMBERS));
}

/* Nothing against nothing is no error. */
static double ratio(double part, double whole) { return part == 0 ? 0 : part / whole; }

void comparison_record(struct comparison *c, const struct stop *stop)
{
    const struct matrix table = stop->diagnostics;
    double hamiltonian = 0;
    for (int64_t s = 0; s < table.rows; s++) {
        AT(c->energy, s, stop->index) = AT(table, s, FIELD_ENERGY);
        if (stop->index == 0) c->initial_energy[s] = AT(table, s, TOTAL_ENERGY);
        hamiltonian +=
            ratio(fabs(AT(table, s, TOTAL_ENERGY) - c->initial_energy[s]), c->initial_energy[s]) /
            (double)table.rows;
    }
    c->worst_hamiltonian = fmax(c->worst_hamiltonian, hamiltonian);
    if (!stop->comparison) return;
    const struct state *state = reduced_state(stop->model);
    struct moment *moment = &c->moments[c->next++];
    moment->time = stop->time;
    moment->rank = state->rank;
    download_matrix(c->session->problem.backend, moment->basis, state->basis);
    download_matrix(c->session->problem.backend, moment->yw, state->yw);
    moment->hamiltonian = hamiltonian;
}

static void compare_states(const struct comparison *c, const struct model *full,
                           struct moment *moment)
{
    struct backend *backend = full->problem.backend;
    const struct swarm *swarm = fom_swarm(full);
    const int64_t n = moment->rank, members = full->problem.ensemble.count;
    upload_matrix(backend, c->basis, columns_of(moment->basis, 0, n));
    upload_matrix(backend, c->yw, rows_of(columns_of(moment->yw, 0, 2 * n), c->first, members));
    for (int64_t first = 0; first < members; first += CHUNK) {
        const int64_t count = least(CHUNK, members - first);
        const struct matrix yw = rows_of(c->yw, first, count),
                            v = columns_of(c->velocity, 0, count);
        const struct matrix sums =
            swarm_measure(swarm, first, count,
                          (struct measure_args){.basis = columns_of(c->basis, 0, n),
                                                .y = columns_of(yw, 0, n),
                                                .w = columns_of(yw, n, n),
                                                .velocity = v});
        for (int i = 0; i < 2; i++)
            RUN(backend, combine, .in = i ? v : columns_of(swarm->particles.x, first, count),
                .factor = rows_of(c->widths, first, count), .out = columns_of(moment->total, i, 1),
                .scale = 1, .add = true);
        for (int64_t s = 0; s < count; s++) {
            const double area = pow(AT(c->host_widths, first + s, 0), 2);
            moment->misfit += area * AT(sums, s, SUM_MISFIT);
            moment->norm += area * (AT(sums, s, SUM_XX) + AT(sums, s, SUM_VV));
        }
    }
}

static bool ranks_all_members(const struct comparison *c)
{
    return c->ranks.gram.rows == c->energy.rows;
}

static void rank_at(void *context, const struct stop *stop)
{
    if (stop->comparison) rank_table_add(context, stop->model);
}

static void compare_at(void *context, const struct stop *stop)
{
    struct comparison *c = context;
    struct moment *moment = stop->comparison ? &c->moments[c->next++] : NULL;
    if (moment) compare_states(c, stop->model, moment);
    if (stop->snapshot) snapshots_write(c->ranks.file.folder, stop->model, c->first, "full_");
    if (ranks_all_members(c)) rank_at(&c->ranks, stop);
    for (int64_t s = 0; s < stop->diagnostics.rows; s++) {
        const double full = AT(stop->diagnostics, s, FIELD_ENERGY),
                     reduced = AT(c->energy, c->first + s, stop->index);
        const double misfit = (reduced - full) * (reduced - full);
        if (moment) {
            moment->energy_misfit += misfit;
            moment->energy_norm += full * full;
        }
        if (!stop->output) continue;
        c->energy_misfit[c->first + s] += misfit;
        c->energy_norm[c->first + s] += full * full;
        if (!(full > 0 && reduced > 0)) continue;
        c->log_misfit += pow(log10(reduced / full), 2);
        c->log_count++;
    }
}

static void solve_batches(struct comparison *c, struct matrix table)
{
    struct session *session = c->session;
    const struct ensemble all = session->problem.ensemble;
    for (c->first = 0; c->first < all.count; c->first += c->batch) {
        struct problem part = session->problem;
        part.ensemble = ensemble_slice(all, c->first, least(c->batch, all.count - c->first));
        struct model *full = model_create(MODEL_FOM, &part);
        if (!full) return;
        for (int64_t s = 0; s < part.ensemble.count; s++)
            AT(c->host_widths, s, 0) = ensemble_cell_width(part.ensemble, s);
        upload_matrix(part.backend, c->widths, c->host_widths);
        c->next = 0;
        const struct march march = {.session = session,
                                    .comparing = true,
                                    .table = table,
                                    .first = c->first,
                                    .visit = compare_at,
                                    .context = c,
                                    .phase = "fom",
                                    .done = (double)c->first / (double)all.count,
                                    .share = (double)part.ensemble.count / (double)all.count};
        march_to_end(&march, full, &c->seconds);
        model_destroy(full);
    }
}

/* No batch stands for the whole ensemble, so a random subset is solved once more. */
static void rank_subset(struct comparison *c, struct matrix table)
{
    struct session *session = c->session;
    struct problem part = session->problem;
    int64_t members[MOST_RANKED_MEMBERS];
    random_members((uint64_t)session->settings.seed, 0, part.ensemble.count, c->ranks.gram.rows,
                   members);
    part.ensemble = ensemble_subset(part.ensemble, members, c->ranks.gram.rows, &session->arena);
    struct model *full = model_create(MODEL_FOM, &part);
    if (full)
        march_to_end(&(struct march){.session = session,
                                     .comparing = true,
                                     .table = table,
                                     .visit = rank_at,
                                     .context = &c->ranks,
                                     .phase = "ranks",
                                     .share = 1},
                     full, &(struct march_seconds){0});
    model_destroy(full);
}

void comparison_solve(struct comparison *c, struct matrix table, const struct folder *folder)
{
    rank_table_open(&c->ranks, folder);
    solve_batches(c, table);
    if (!ranks_all_members(c)) rank_subset(c, table);
    file_close(&c->ranks.file);
}

/* The error of giving every member the mean state. Below 1e-7 it is rounding. */
static double baseline_of(const struct comparison *c, const struct moment *moment)
{
    double entries[4] = {0};
    RUN(c->session->problem.backend, gram, .left = moment->total, .right = moment->total,
        .out = c->square);
    download_matrix(c->session->problem.backend, (struct matrix){entries, 2, 2, 2}, c->square);
    const double square = 1 - (entries[0] + entries[3]) / (double)c->energy.rows / moment->norm;
    return square > 1e-14 ? sqrt(square) : 0;
}

struct errors {
    double state, state_mean, baseline, energy, energy_worst;
};

static struct errors store_errors(const struct comparison *c, const struct folder *folder)
{
    struct errors e = {0};
    struct file file = file_open(folder, "errors.csv");
    file_print(&file, "time,state,field_energy,hamiltonian,baseline\n");
    for (int64_t m = 0; m < c->count; m++) {
        const struct moment *now = &c->moments[m];
        const double state = sqrt(ratio(now->misfit, now->norm));
        if (m)
            e.state_mean +=
                (state + e.state) / 2 * (now->time - now[-1].time) / c->moments[c->count - 1].time;
        e.state = state;
        e.baseline = baseline_of(c, now);
        file_print(&file, "%s,%.17g,%.17g,%.17g,%.17g\n", exact(now->time).text, state,
                   sqrt(ratio(now->energy_misfit, now->energy_norm)), now->hamiltonian, e.baseline);
    }
    file_close(&file);
    return e;
}

void comparison_report(const struct comparison *c, const struct folder *folder,
                       picrom_report *report)
{
    struct errors e = store_errors(c, folder);
    for (int64_t s = 0; s < c->energy.rows; s++) {
        const double square = ratio(c->energy_misfit[s], c->energy_norm[s]);
        e.energy += square / (double)c->energy.rows;
        e.energy_worst = fmax(e.energy_worst, square);
    }
    report_number(report, "errors.state_final", e.state);
    report_number(report, "errors.state_mean", e.state_mean);
    report_number(report, "errors.baseline", e.baseline);
    report_number(report, "errors.hamiltonian", c->worst_hamiltonian);
    report_number(report, "errors.field_energy", sqrt(e.energy));
    report_number(report, "errors.field_energy_worst", sqrt(e.energy_worst));
    report_number(report, "errors.field_energy_log", sqrt(ratio(c->log_misfit, c->log_count)));
    text_add(&report->text,
             "  state error         %.3e at the end, %.3e on average; the ensemble mean has %.3e\n"
             "  field energy error  %.3e, and %.3e for the worst member\n"
             "  Hamiltonian error   %.3e at most\n",
             e.state, e.state_mean, e.baseline, sqrt(e.energy), sqrt(e.energy_worst),
             c->worst_hamiltonian);
    if (e.baseline > 0 && e.state >= e.baseline)
        text_add(&c->session->warnings,
                 "the final state is no closer than the ensemble mean is: the model has learned "
                 "nothing about the parameters; raise reduction.rank\n");
}
