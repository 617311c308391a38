/* The errors of a reduced run against the full model.
 *
 * The reduced run leaves a trace: its field energies and, at the times of comparison, its factors.
 * The full model then goes over the members in batches, so it never has to fit in memory whole.
 * A model that interpolates has too many factors to keep, and runs again beside each batch. */
#ifndef PICROM_COMPARISON_H
#define PICROM_COMPARISON_H

#include "epsilon_rank.h"
#include "errors.h"
#include "run/time_loop.h"

/* One time of comparison. */
struct comparison_time {
    double time, hamiltonian;
    int64_t columns; /* of the factors that are in use */
    struct factors factors;
    struct distance state;
    double energy_misfit, energy_norm;
};

struct comparison {
    struct session *session;
    struct comparison_time *times;
    int64_t count, next;
    struct matrix energy; /* the reduced field energy: members x stops */
    struct errors errors;
    int64_t first, batch;    /* the full model's members, and room for them */
    struct model *companion; /* of that batch */
    struct matrix basis, y, w;
    struct state_error state_error;
    struct epsilon_rank epsilon_rank;
    struct loop_seconds seconds; /* of the full model */
};

void comparison_create(struct comparison *comparison, struct arena *arena, struct session *session,
                       int64_t batch);

/* To be called at each stop of the reduced run. */
void comparison_record(struct comparison *comparison, const struct output_event *event);
/* Runs the full model and writes rank.csv; `table` has room for a batch's diagnostics. */
void comparison_solve(struct comparison *comparison, struct matrix table,
                      const struct folder *folder);
/* Writes errors.csv, and adds the errors to the report. */
void comparison_report(struct comparison *comparison, const struct folder *folder,
                       picrom_report *report);

#endif
