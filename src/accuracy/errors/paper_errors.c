#include "paper_errors.h"

struct errors errors_create(struct arena *arena, const struct problem *problem, int64_t members)
{
    struct errors e = {.first_time = NAN, .state = NAN, .baseline = NAN, .hamiltonian = NAN};
    e.sums = arena_host_matrix(arena, members, MEMBER_SUMS);
    e.energies = arena_host(arena, members, sizeof *e.energies);
    e.both = particle_matrix(arena, problem, 4);
    e.state_room = columns_of(e.both, 2, 2);
    e.subtract = arena_matrix(arena, 4, 4);
    e.identity = arena_matrix(arena, 2, 2);
    e.overlap = arena_matrix(arena, 4, 4);
    fill_matrix(arena, e.identity, 1, 0);
    fill_matrix(arena, e.subtract, 1, 0);
    fill_matrix(arena, rows_of(columns_of(e.subtract, 2, 2), 0, 2), -1, 0);
    return e;
}

void errors_add_energy(const struct errors *e, int64_t member, double got, double wanted)
{
    struct distance now = {0};
    distance_add(&now, got, wanted, 1);
    AT(e->sums, member, ENERGY_MISFIT) += now.misfit;
    AT(e->sums, member, ENERGY_NORM) += now.norm;
    if (!(wanted > 0 && got > 0)) return;
    AT(e->sums, member, LOG_MISFIT) += pow(log10(got / wanted), 2);
    AT(e->sums, member, LOG_COUNT)++;
}

double errors_add_drift(struct errors *e, struct matrix table, const int64_t *rows)
{
    double mean = 0;
    for (int64_t k = 0; k < e->sums.rows; k++) {
        const double total = AT(table, rows ? rows[k] : k, TOTAL_ENERGY);
        double *first = &AT(e->sums, k, FIRST_TOTAL);
        if (*first == 0) *first = total;
        mean += ratio(fabs(total - *first), *first) / (double)e->sums.rows;
    }
    e->hamiltonian = fmax(e->hamiltonian, mean);
    return mean;
}

void errors_compare_state(const struct errors *e, struct model *full, int64_t member,
                          struct state_sums *sums)
{
    struct backend *backend = full->problem.backend;
    const double width = cell_width(&full->problem, member);
    const struct matrix host = packed_matrix((double[16]){0}, 4, 4),
                        own = columns_of(e->both, 0, 2);
    full->type->particles(full, member, own);
    RUN(backend, combine, .in = e->both, .factor = e->subtract, .out = e->both,
        .overlap = e->overlap, .scale = 1);
    RUN(backend, combine, .in = own, .factor = e->identity, .out = sums->total, .scale = width,
        .add = sums->distance.norm > 0);
    download_matrix(backend, host, e->overlap);
    sums->distance.norm += width * width * (AT(host, 0, 0) + AT(host, 1, 1));
    sums->distance.misfit += width * width * (AT(host, 2, 2) + AT(host, 3, 3));
}

void errors_add_states(struct errors *e, struct backend *backend, double time,
                       const struct state_sums *sums)
{
    const struct matrix host = packed_matrix((double[4]){0}, 2, 2),
                        square = corner(e->overlap, 2, 2);
    RUN(backend, gram, .left = sums->total, .right = sums->total, .out = square);
    download_matrix(backend, host, square);
    const double state = relative_error(sums->distance),
                 lost = 1 - (AT(host, 0, 0) + AT(host, 1, 1)) / (double)e->sums.rows /
                                sums->distance.norm;
    if (isnan(e->first_time))
        e->first_time = time;
    else
        e->state_integral += (state + e->state) / 2 * (time - e->time);
    e->time = time;
    e->state = state;
    e->baseline = lost > 1e-14 ? sqrt(lost) : 0; /* less is rounding */
}

void errors_set_baseline(struct errors *e, struct model *model, const struct state_sums *sums,
                         struct matrix mean)
{
    enum {
        AVERAGED = 64
    }; /* members, whose mean then misses the whole one's by an eighth of their spread */
    struct backend *backend = model->problem.backend;
    struct arena arena = {.backend = backend};
    const struct matrix host = packed_matrix((double[4]){0}, 2, 2),
                        square = corner(e->overlap, 2, 2);
    int64_t *members;
    const int64_t count =
        representatives(&arena, model->problem.ensemble, AVERAGED, &members).count;
    for (int64_t k = 0; k < count && arena_ready(&arena); k++) {
        model->type->particles(model, members[k], e->state_room);
        RUN(backend, combine, .in = e->state_room, .factor = e->identity, .out = mean,
            .scale = cell_width(&model->problem, members[k]) / (double)count, .add = k > 0);
    }
    double misfit = sums->distance.norm;
    for (int term = 0; term < 2; term++) {
        RUN(backend, gram, .left = term ? mean : sums->total, .right = mean, .out = square);
        download_matrix(backend, host, square);
        misfit += (term ? (double)e->sums.rows : -2) * (AT(host, 0, 0) + AT(host, 1, 1));
    }
    e->baseline = misfit > 1e-14 * sums->distance.norm ? sqrt(misfit / sums->distance.norm) : 0;
    arena_free(&arena);
}

void errors_add_predictions(struct errors *e, const struct problem *problem,
                            const struct predictions *p)
{
    struct distance state = {0};
    for (int64_t k = 0; k < p->test.curves->rows; k++) {
        const double width = cell_width(problem, p->members[k]);
        for (int64_t i = 0; i < output_times(problem->schedule); i++)
            errors_add_energy(e, k, AT(p->test.curves[MODELS_OWN], k, i),
                              AT(p->test.curves[FULL_MODELS], k, i));
        for (int64_t i = 0; i < p->states->rows; i++)
            distance_add(&state, AT(p->states[MODELS_OWN], i, k), AT(p->states[FULL_MODELS], i, k),
                         width * width);
    }
    e->state = relative_error(state);
}

void errors_exchange(struct errors *e, struct archive *archive)
{
    archive_host(archive, "sums", ELEMENT_REAL, e->sums.data, e->sums.rows * e->sums.columns);
    archive_number(archive, "first_time", ELEMENT_REAL, &e->first_time);
    archive_number(archive, "time", ELEMENT_REAL, &e->time);
    archive_number(archive, "state", ELEMENT_REAL, &e->state);
    archive_number(archive, "state_integral", ELEMENT_REAL, &e->state_integral);
    archive_number(archive, "baseline", ELEMENT_REAL, &e->baseline);
    archive_number(archive, "hamiltonian", ELEMENT_REAL, &e->hamiltonian);
}

struct ensemble_error errors_of_energy(const struct errors *e)
{
    for (int64_t s = 0; s < e->sums.rows; s++)
        e->energies[s] =
            (struct distance){AT(e->sums, s, ENERGY_MISFIT), AT(e->sums, s, ENERGY_NORM)};
    return over_members(e->energies, e->sums.rows, false);
}

static void put(picrom_report *report, const char *section, const char *key, double value)
{
    char path[64];
    snprintf(path, sizeof path, "%s.%s", section, key);
    if (!isnan(value)) report_number(report, path, value);
}

void errors_report(const struct errors *e, const char *section, picrom_report *report)
{
    const struct ensemble_error energy = errors_of_energy(e);
    double log_misfit = 0, log_count = 0;
    for (int64_t s = 0; s < e->sums.rows; s++) {
        log_misfit += AT(e->sums, s, LOG_MISFIT);
        log_count += AT(e->sums, s, LOG_COUNT);
    }
    const double mean =
        e->time > e->first_time ? e->state_integral / (e->time - e->first_time) : NAN;
    put(report, section, "state_final", e->state);
    put(report, section, "state_mean", mean);
    put(report, section, "baseline", e->baseline);
    put(report, section, "hamiltonian", e->hamiltonian);
    put(report, section, "field_energy", energy.error);
    put(report, section, "field_energy_worst", energy.worst);
    put(report, section, "field_energy_log", sqrt(ratio(log_misfit, log_count)));
    text_add(&report->text,
             "  field energy error  %.3e, and %.3e for the worst member\n  state error         "
             "%.3e at the end",
             energy.error, energy.worst, e->state);
    if (!isnan(mean))
        text_add(&report->text, ", %.3e on average; the ensemble mean has %.3e", mean, e->baseline);
    text_add(&report->text, "\n");
    if (!isnan(e->hamiltonian))
        text_add(&report->text, "  Hamiltonian error   %.3e at most\n", e->hamiltonian);
}
