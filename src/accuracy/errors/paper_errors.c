#include "paper_errors.h"

struct errors errors_create(struct arena *arena, int64_t members)
{
    struct errors e = {.first_time = NAN, .state = NAN, .baseline = NAN, .hamiltonian = NAN};
    e.sums = arena_host_matrix(arena, members, MEMBER_SUMS);
    e.energies = arena_host(arena, members, sizeof *e.energies);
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

void errors_add_state(struct errors *e, double time, double error)
{
    if (isnan(e->first_time))
        e->first_time = time;
    else
        e->state_integral += (error + e->state) / 2 * (time - e->time);
    e->time = time;
    e->state = error;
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
