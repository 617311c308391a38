#include "errors.h"

struct state_error state_error_create(struct arena *arena, const struct problem *problem)
{
    struct state_error g = {.both = particle_matrix(arena, problem, 4)};
    g.reduced = columns_of(g.both, 2, 2);
    g.subtract = arena_matrix(arena, 4, 4);
    g.identity = arena_matrix(arena, 2, 2);
    g.overlap = arena_matrix(arena, 4, 4);
    fill_matrix(arena, g.identity, 1, 0);
    fill_matrix(arena, g.subtract, 1, 0);
    fill_matrix(arena, rows_of(columns_of(g.subtract, 2, 2), 0, 2), -1, 0);
    return g;
}

void state_error_add(const struct state_error *g, struct model *full, int64_t member,
                     struct distance *distance)
{
    struct backend *backend = full->problem.backend;
    const double width = cell_width(&full->problem, member);
    double entries[16] = {0};
    const struct matrix host = packed_matrix(entries, 4, 4), own = columns_of(g->both, 0, 2);
    full->type->particles(full, member, own);
    RUN(backend, combine, .in = g->both, .factor = g->subtract, .out = g->both,
        .overlap = g->overlap, .scale = 1);
    RUN(backend, combine, .in = own, .factor = g->identity, .out = distance->total, .scale = width,
        .add = distance->norm > 0);
    download_matrix(backend, host, g->overlap);
    distance->norm += width * width * (AT(host, 0, 0) + AT(host, 1, 1));
    distance->misfit += width * width * (AT(host, 2, 2) + AT(host, 3, 3));
}

double state_error_baseline(const struct state_error *g, struct backend *backend,
                            const struct distance *distance, int64_t members)
{
    double entries[4] = {0};
    const struct matrix square = rows_of(columns_of(g->overlap, 0, 2), 0, 2);
    RUN(backend, gram, .left = distance->total, .right = distance->total, .out = square);
    download_matrix(backend, packed_matrix(entries, 2, 2), square);
    const double lost = 1 - (entries[0] + entries[3]) / (double)members / distance->norm;
    return lost > 1e-14 ? sqrt(lost) : 0; /* less is rounding */
}

struct errors errors_create(struct arena *arena, int64_t members)
{
    return (struct errors){.sums = arena_host_matrix(arena, members, MEMBER_SUMS),
                           .first_time = NAN,
                           .state = NAN,
                           .baseline = NAN,
                           .hamiltonian = NAN};
}

void errors_add_energy(const struct errors *e, int64_t member, double reduced, double full)
{
    AT(e->sums, member, ENERGY_MISFIT) += (reduced - full) * (reduced - full);
    AT(e->sums, member, ENERGY_NORM) += full * full;
    if (!(full > 0 && reduced > 0)) return;
    AT(e->sums, member, LOG_MISFIT) += pow(log10(reduced / full), 2);
    AT(e->sums, member, LOG_COUNT)++;
}

double errors_drift(const struct errors *e, int64_t member, double total)
{
    double *first = &AT(e->sums, member, FIRST_TOTAL);
    if (*first == 0) *first = total;
    return ratio(fabs(total - *first), *first);
}

void errors_add_state(struct errors *e, double time, double misfit, double norm)
{
    const double state = sqrt(ratio(misfit, norm));
    if (isnan(e->first_time))
        e->first_time = time;
    else
        e->state_integral += (state + e->state) / 2 * (time - e->time);
    e->time = time;
    e->state = state;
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

double errors_of_member(const struct errors *e, int64_t member)
{
    return sqrt(ratio(AT(e->sums, member, ENERGY_MISFIT), AT(e->sums, member, ENERGY_NORM)));
}

double errors_of_energy(const struct errors *e)
{
    double sum = 0;
    for (int64_t s = 0; s < e->sums.rows; s++) sum += pow(errors_of_member(e, s), 2);
    return sqrt(ratio(sum, (double)e->sums.rows));
}

static void put(picrom_report *report, const char *section, const char *key, double value)
{
    char path[64];
    snprintf(path, sizeof path, "%s.%s", section, key);
    if (!isnan(value)) report_number(report, path, value);
}

void errors_report(const struct errors *e, const char *section, picrom_report *report)
{
    double worst = 0, log_misfit = 0, log_count = 0;
    for (int64_t s = 0; s < e->sums.rows; s++) {
        worst = fmax(worst, errors_of_member(e, s));
        log_misfit += AT(e->sums, s, LOG_MISFIT);
        log_count += AT(e->sums, s, LOG_COUNT);
    }
    const double mean =
        e->time > e->first_time ? e->state_integral / (e->time - e->first_time) : NAN;
    put(report, section, "state_final", e->state);
    put(report, section, "state_mean", mean);
    put(report, section, "baseline", e->baseline);
    put(report, section, "hamiltonian", e->hamiltonian);
    put(report, section, "field_energy", errors_of_energy(e));
    put(report, section, "field_energy_worst", worst);
    put(report, section, "field_energy_log", sqrt(ratio(log_misfit, log_count)));
    text_add(&report->text,
             "  field energy error  %.3e, and %.3e for the worst member\n  state error         "
             "%.3e at the end",
             errors_of_energy(e), worst, e->state);
    if (!isnan(mean))
        text_add(&report->text, ", %.3e on average; the ensemble mean has %.3e", mean, e->baseline);
    text_add(&report->text, "\n");
    if (!isnan(e->hamiltonian))
        text_add(&report->text, "  Hamiltonian error   %.3e at most\n", e->hamiltonian);
}
