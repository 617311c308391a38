/* Every member's columns from a surrogate, which may have solved some of them itself. */
#ifndef PICROM_PREDICTION_H
#define PICROM_PREDICTION_H

#include "base/json.h"
#include "fitting/surrogate.h"

struct prediction {
    const struct surrogate *surrogate;
    const char *case_text; /* that it was fitted to; NULL if that is the run's own */
    const cJSON *unfitted; /* with that: the reasons for the outputs that it never gives */
    bool has_fits;         /* it has none if all members were solved */
    const int *solve_of;   /* each member's solve, or -1; NULL if none is solved */
    const int64_t *solved; /* the member of each solve */
    int64_t solves;

    struct matrix points; /* of all members */
    int64_t *written;     /* the members that are predicted for a table; NULL for all */
    struct matrix written_points;
    struct matrix curves, errors; /* of those, at the slots from `first_slot` on */
    int64_t first_slot, slot_count;
};

/* Where a step's value lies in a surrogate's curve: the output times come first, and then any times
 * of comparison. */
int64_t slot_of(const struct schedule *schedule, int64_t step);

/* Finds the points. The surrogate must be set. */
void prediction_start(struct prediction *prediction, struct arena *arena,
                      const struct problem *problem);

/* Makes room to predict the `written` members, or all if that is NULL, and if asked their errors.
 */
void prediction_prepare(struct prediction *prediction, struct arena *arena,
                        const struct problem *problem, const bool *written, bool with_errors);

void prediction_fill(struct prediction *prediction, int64_t slot, struct matrix table);

/* The estimated errors of the table that was filled last. */
struct matrix prediction_errors(const struct prediction *prediction, int64_t slot);

/* Fills a row for each member with a column's values at the output times from `first` on. */
void prediction_curves(const void *prediction, int64_t column, int64_t first, struct matrix values);

#endif
