/* The error bars of one member's quantities. */
#ifndef PICROM_BARS_H
#define PICROM_BARS_H

#include "measured.h"

/* What is known of each quantity's error. */
struct bar_sources {
    const struct problem *problem;
    const struct output_error *solver; /* against the Vlasov equation; NULL if that is unmeasured */
    bool is_bound;                     /* those may be far too large */
};

/* One member's share of an error that is of the whole ensemble. */
double member_bar(const struct problem *problem, int quantity, struct output_error error,
                  double value);

/* `found->errors` holds the model's errors, which this joins with the solver's and the fits' own.
 * It gives the formulas their values and errors too. */
void add_error_bars(struct bar_sources sources, const double *parameters,
                    struct measurement *found);

#endif
