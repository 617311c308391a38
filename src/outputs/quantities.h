/* Quantities: the single numbers that are measured from a member's curves. */
#ifndef PICROM_QUANTITIES_H
#define PICROM_QUANTITIES_H

#include "diagnostics.h"
#include "rate.h"

/* Whether a quantity is positive by its nature, so that each member's error can be relative to its
 * own value. The others may pass through 0, and their errors are relative to all members' values.
 */
bool quantity_is_positive(const struct columns *columns, const struct quantity *quantity);

/* The curves of some members: the value of column j, for member s at the i-th time, is in row s and
 * column j * count + i. */
struct curves {
    int64_t count;
    const double *time;
    struct matrix values;
};

static inline double value_at(struct curves c, int64_t member, int64_t column, int64_t i)
{
    return AT(c.values, member, column * c.count + i);
}

/* The output times from `from` up to `to`, or to the end if that is negative. */
struct share times_between(struct curves curves, double from, double to);

/* The table of diagnostics at the i-th time. */
static inline struct matrix curves_at(struct curves curves, int64_t i)
{
    struct matrix table = columns_of(curves.values, i, curves.values.columns / curves.count);
    table.stride *= curves.count;
    return table;
}

/* Some members' curves at all output times, laid out as above, and their quantities. Each matrix
 * has a row for each member. */
struct outputs {
    struct matrix curves, quantities;
};
struct outputs outputs_create(struct arena *arena, const struct problem *problem, int64_t members);

/* Enters a table of diagnostics as that of an output step, for the members from `first` on. */
void outputs_enter(struct outputs outputs, const struct schedule *schedule, int64_t step,
                   int64_t first, struct matrix table);

/* Measures the quantities of the members' curves. `roots` gets each one's rate, unless it is NULL.
 */
void outputs_measure(struct outputs outputs, const struct problem *problem, struct ensemble members,
                     double complex *roots);

/* Measures those that are no fits again, with polynomials through more output times. The change
 * is the error from the spacing of those times. */
void outputs_measure_finer(struct outputs outputs, const struct problem *problem,
                           struct ensemble members);

/* A model is measured against the full one. */
enum { MODELS_OWN, FULL_MODELS, SIDES };

/* All that is measured of one member. NaN stands for no value. */
struct measurement {
    double values[MAX_QUANTITIES];
    double errors[MAX_QUANTITIES]; /* the caller fills these */
    /* Of each quantity that is a fit of its own: its error bar, or why it has no value. */
    double fit_errors[MAX_QUANTITIES];
    enum rate_status fit_statuses[MAX_QUANTITIES];
    bool fit_disagrees[MAX_QUANTITIES];
    struct rate rate;
    double complex theory; /* the root that stands beside the rate */
    bool disagrees;
};

/* Room to measure MEASURED_AT_ONCE members. */
enum { MEASURED_AT_ONCE = 32 };

struct meter {
    const struct problem *problem;
    const struct quantities *quantities;
    struct linear_plasmas linear;
    struct matrix room;
    struct measurement *found;
    /* If `solved` is set, the error bars of the members that it does not mark count this too. */
    double complex model_error;
    const bool *solved;
    bool skips_theory;
};

/* `times` is the most that any curves will have. */
struct meter meter_create(struct arena *arena, const struct problem *problem, int64_t times);
/* Whether the meter reads that column of the curves. */
bool meter_needs(const struct meter *meter, int64_t column);
/* Adds theory to `found`, whose rates the caller has filled in. */
void meter_add_theory(const struct meter *meter, struct ensemble members);
/* Fills `found` for these members, which are those of the curves' rows. */
void meter_measure(const struct meter *meter, struct ensemble members, struct curves curves);

#endif
