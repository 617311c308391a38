/* The errors of a reduced run against the full model.
 *
 * The reduced run leaves a trace: its factors at the times of comparison, and its field energies.
 * The full model then goes over the members in batches, so it never has to fit in memory whole. */
#ifndef PICROM_COMPARISON_H
#define PICROM_COMPARISON_H

#include "march.h"
#include "rank_table.h"

/* Sums over the members at one time of comparison, in physical units. */
struct moment {
    double time, hamiltonian;
    int64_t rank;
    struct matrix basis, yw; /* the reduced state, on the host */
    struct matrix total;     /* of all members' x and v */
    double misfit, norm;
    double energy_misfit, energy_norm;
};

struct comparison {
    struct session *session;
    struct moment *moments;
    int64_t count, next;
    struct matrix energy;                /* the reduced field energy: members x stops */
    double *initial_energy;              /* the reduced total one */
    double *energy_misfit, *energy_norm; /* of each member, over time */
    double log_misfit, log_count, worst_hamiltonian;
    int64_t first, batch; /* the full model's members, and room for them */
    struct matrix basis, yw, velocity, widths, host_widths, square;
    struct rank_table ranks;
    struct march_seconds seconds; /* of the full model */
};

void comparison_create(struct comparison *comparison, struct arena *arena, struct session *session,
                       int64_t batch);

/* To be called at each stop of the reduced run. */
void comparison_record(struct comparison *comparison, const struct stop *stop);
/* Runs the full model and writes rank.csv; `table` has room for a batch's diagnostics. */
void comparison_solve(struct comparison *comparison, struct matrix table,
                      const struct folder *folder);
/* Writes errors.csv, and adds the errors to the report. */
void comparison_report(const struct comparison *comparison, const struct folder *folder,
                       picrom_report *report);

#endif
