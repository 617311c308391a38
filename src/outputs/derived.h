/* Quantities that are formulas of earlier ones and of the parameters. */
#ifndef PICROM_DERIVED_H
#define PICROM_DERIVED_H

#include "solvers/problem.h"

/* Reads the formula of the k-th quantity, and puts it at the head of the list `owned`. Returns
 * false, and fills `fault`, if it is none. */
bool derived_compile(struct quantities *all, int k, const struct design *design,
                     struct formula **owned, struct formula_fault *fault);

/* The quantity that is the i-th variable of a formula; negative for a parameter. */
static inline int input_quantity(const struct quantity *q, int i)
{
    return q->inputs[i] - MAX_PARAMETERS;
}

/* Fills in one member's value of the k-th quantity from the earlier `values`. It is NaN if one that
 * it uses is. Only one thread may call this. */
void derive_value(const struct quantities *all, int k, const double *parameters, double *values);

/* Likewise its error, by what the error of each of those changes. A condition that may go either
 * way gets a half, or a quarter if that takes two errors. */
void derive_error(const struct quantities *all, int k, const double *parameters,
                  const double *values, double *errors);

#endif
