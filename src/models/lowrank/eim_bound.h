/* The error of the hyper-reduced gradient, beside the bound of the paper's Proposition 2. This
 * visits every particle for every mode, and works on the host's memory. */
#ifndef PICROM_EIM_BOUND_H
#define PICROM_EIM_BOUND_H

#include "eim.h"

/* The norms for one member, in cell units. They satisfy error <= bound + dropped. */
struct eim_error {
    double gradient; /* of the exact reduced gradient */
    double error;    /* of the hyper-reduced gradient's error */
    double dropped;  /* the part of the gradient in modes that the EIM leaves out */
    double bound, k1, k2;
};

/* Fills `errors` for each member whose coefficients are a row of `y`. The EIM must just have been
 * built for this state. */
void eim_error_bound(const struct eim *eim, const struct state *state, struct matrix y,
                     struct eim_error *errors);

/* The bytes of memory that eim_error_bound() takes. */
double eim_error_bound_bytes(const struct eim *eim, const struct state *state, int64_t members);

#endif
