/* Measures the quantities of a run's members, from the curves in its results.h5. */
#ifndef PICROM_STORED_QUANTITIES_H
#define PICROM_STORED_QUANTITIES_H

#include "outputs/quantities.h"
#include "store.h"

typedef void measurement_visitor(void *data, int64_t member, const struct measurement *found);

/* The model's error in the rates of the members that are not `solved`. Zeros stand for none. */
struct approximation {
    double complex rate_error;
    const bool *solved;
};

/* Visits `count` evenly spaced members, in order. All processes must call it, though only one that
 * has the results open measures. */
void measure_stored(const struct problem *problem, const struct store *results, int64_t count,
                    struct approximation approximation, measurement_visitor *visit, void *data);
/* The host memory that this takes. */
double measuring_bytes(const struct problem *problem);

#endif
