/* The errors of a model against the full one, over all members.
 *
 * The model's run leaves its field energies here, and the model can give its earlier states. The
 * full model then goes over the members in batches, so it never has to fit in memory whole. */
#ifndef PICROM_COMPARISON_H
#define PICROM_COMPARISON_H

#include "models/time_loop.h"
#include "states.h"

struct comparison_time {
    double time, hamiltonian;
    struct state_sums states;
    struct distance energy;
};

struct comparison {
    struct model *model; /* which the caller sets, and takes to its end */
    struct comparison_time *times;
    int64_t count;
    struct matrix energy;      /* the model's field energy: members x events */
    struct matrix full_energy; /* the full model's: members x output times */
    struct errors errors;
    struct measured_errors measured; /* of some random members, if they are many */
    int *entry_of;                   /* each member's place among those, plus 1 */
    struct state_room room;
    bool *solved; /* which members the model solves in full */
};

/* `of_all_outputs` also makes room for the errors of every column and quantity. */
struct comparison comparison_create(struct arena *arena, const struct problem *problem,
                                    bool of_all_outputs);

/* Call this at each event of the model's own run. */
void comparison_record(struct comparison *comparison, const struct event *event);

/* Solves all members in full, once, and measures each of the comparisons' models against that.
 * `loop` has the table, and its visitor hears of each event too. Returns the seconds of solving. */
double compare_with_full(struct comparison *const *comparisons, int count,
                         const struct problem *problem, struct time_loop loop);

/* Adds the errors to the report, and gives the contents of errors.csv. */
void comparison_report(struct comparison *comparison, picrom_report *report, struct text *table);

/* The table of the full model's field energy, of the first snapshot member and of the member with
 * the largest error. */
void comparison_curves(const struct comparison *comparison, struct text *table);

#endif
