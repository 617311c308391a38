/* The errors of a model against the full one, over all members.
 *
 * The model's run leaves a trace: its field energies and, at the comparison times, its factors. The
 * full model then goes over the members in batches, so it never has to fit in memory whole. A model
 * that interpolates has too many factors to keep, and is replayed beside each batch instead. */
#ifndef PICROM_COMPARISON_H
#define PICROM_COMPARISON_H

#include "accuracy/errors/measured.h"
#include "store/folder/files.h"

struct comparison_time {
    double time, hamiltonian;
    int64_t columns; /* of the factors that are in use */
    struct factors factors;
    struct state_sums states;
    struct distance energy;
};

struct comparison {
    struct comparison_time *times;
    int64_t count, next;
    struct matrix energy;      /* the model's field energy: members x output events */
    struct matrix full_energy; /* the full model's: members x output times */
    struct errors errors;
    struct measured_errors
        measured;              /* of some random members, if they are many; a sweep has none */
    int *entry_of;             /* each member's place in it, plus 1 */
    struct matrix basis, y, w; /* in the back end, for one batch at one time */
    struct model *replayed;    /* NULL if its factors are kept */
    bool *solved;              /* which members the model solves in full */
};

/* Allocates a comparison for batches of `batch` members, and factors with `columns` columns. */
struct comparison comparison_create(struct arena *arena, const struct problem *problem,
                                    int64_t batch, int64_t columns);

void comparison_add_measured(struct comparison *comparison, struct arena *arena,
                             const struct problem *problem);

/* Call comparison_record() at each output event of the model's own run, and then
 * comparison_measure() at each output event of each batch of the full model. */
void comparison_record(struct comparison *comparison, const struct output_event *event);
void comparison_measure(struct comparison *comparison, const struct output_event *event);

/* Writes errors.csv, and adds the errors to the report. */
void comparison_report(struct comparison *comparison, struct backend *backend,
                       const struct folder *folder, picrom_report *report);

#define FULL_CURVES_FILE "full_curves.csv"

/* Writes the full model's field energy of the first snapshot member, and of the member with the
 * largest error. */
void comparison_write_curves(const struct comparison *comparison, const struct problem *problem,
                             const struct folder *folder);

#endif
