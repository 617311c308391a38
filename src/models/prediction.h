/* What a run takes from a trained model, beyond the functions of its type. */
#ifndef PICROM_PREDICTION_H
#define PICROM_PREDICTION_H

#include "fitting/surrogate.h"

/* Zeros for any other model. */
struct trained {
    const struct model *model;
    const struct surrogate *surrogate;
    const int *solve_of; /* each member's solve in that, or -1 */
    bool has_fits;       /* it has none if all members were solved */
};

struct trained trained_of(const struct model *model);
/* Fills a row for each member with a column's values at the output times from `first` on. */
void trained_curves(const void *model, int64_t column, int64_t first, struct matrix values);

#endif
