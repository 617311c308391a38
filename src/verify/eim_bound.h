/* The error of the hyper-reduced gradient, beside the bound of the paper's Proposition 2. This
 * visits every particle for every mode, and works on the host's memory. */
#ifndef PICROM_EIM_BOUND_H
#define PICROM_EIM_BOUND_H

#include "models/lowrank/eim.h"

/* Norms, in cell units: error <= bound + dropped. */
struct eim_error {
    double gradient; /* the exact reduced one */
    double error;    /* of the hyper-reduced one */
    double dropped;  /* the part of the gradient in modes that the EIM leaves out */
    double bound, k1, k2;
};

/* For an EIM that was just built for this state, and the members with coefficients `y`. */
void eim_error_bound(const struct eim *eim, const struct state *state, struct matrix y,
                     struct eim_error *errors);

/* The memory that it takes. */
double eim_error_bound_bytes(const struct eim *eim, const struct state *state, int64_t members);

#endif
