/* A surrogate gives every column and quantity at any parameter values, from a few full solves. Each
 * of these outputs has a fit of its own, except that an energy which is a sum stays one. */
#ifndef PICROM_SURROGATE_H
#define PICROM_SURROGATE_H

#include "base/report.h"
#include "fit.h"
#include "levels.h"
#include "outputs/quantities.h"

/* The cost of a fit grows with the cube of its nodes. */
enum { MAX_SURROGATE_NODES = 2048 };

/* The rows of `measured` that follow the quantities. After them, each quantity that is a fit of its
 * own has a row for its error bar. */
enum {
    MEASURED_STATUS,
    MEASURED_FREQUENCY,
    MEASURED_RATE,
    MEASURED_FREQUENCY_ERROR,
    MEASURED_RATE_ERROR,
    MEASURED_START,
    MEASURED_END,
    MEASURED_EXTRA
};

/* It points into itself, so it must not be moved. Its case may go before it does. */
struct surrogate {
    struct arena arena;
    struct design design; /* only its parameters count */
    struct columns columns;
    struct quantities quantities;
    struct formula *formulas; /* of those */
    /* The values in each column's curve. The first of these slots are the output times. */
    int64_t slots, times;
    double *time;
    struct polynomials polynomials;
    struct fit *fits;                     /* of each output */
    struct levels levels[MAX_PARAMETERS]; /* of a surrogate that predicts new points */
    double *errors; /* of each output, as measured on the held-out solves; or NaN */

    /* Each of these has a column for each solve. A record begins with one curve after another. */
    struct arena store;
    struct matrix points, records, measured;
    int64_t nodes, held_out; /* the first solves are fitted, and the next ones test the fits */
};

static inline int64_t surrogate_outputs(const struct surrogate *s)
{
    return output_count(&s->columns, &s->quantities);
}

/* Whether an output has a fit, and does not follow from others. */
static inline bool is_fitted(const struct surrogate *s, int64_t output)
{
    const int64_t quantity = output - diagnostic_count(&s->columns);
    return quantity < 0 ? !diagnostic_is_sum(&s->columns, output)
                        : s->quantities.list[quantity].operation != TAKE_FORMULA;
}

/* Allocates all but the solves. The fields up to `times` must be set, and the arena's back end. */
void surrogate_start(struct surrogate *surrogate);
/* Sets those fields from a problem first. */
void surrogate_start_for(struct surrogate *surrogate, const struct problem *problem, int64_t slots,
                         bool planning);
/* Makes room for that many solves with records of that size, and keeps those that it has. */
void surrogate_reserve(struct surrogate *surrogate, int64_t solves, int64_t record_size);
/* Makes none of the solves a node, and drops all that the fits have learned. */
void surrogate_forget_fits(struct surrogate *s);
void surrogate_release(struct surrogate *surrogate);

/* Copies the curves of the solves from `first` on, at the output times, into a row of `curves`
 * each. */
void surrogate_solved_curves(const struct surrogate *surrogate, int64_t first,
                             struct matrix curves);
/* Measures the quantities of the solves from `first` on, which are those of these members. */
void surrogate_measure_solves(const struct surrogate *surrogate, const struct problem *problem,
                              int64_t first, struct ensemble members);

struct sample surrogate_sample(const struct surrogate *surrogate, int64_t output);
/* Chooses and builds the fit of an output that is no sum. */
void surrogate_fit(struct surrogate *surrogate, int64_t output);
/* Fits the outputs that have no fit yet, and calibrates the errors of all. */
void surrogate_complete(struct surrogate *surrogate);
/* Builds every fit from the recipe that it has. */
void surrogate_rebuild(struct surrogate *surrogate);

/* Adds the kind of each fit to a summary. */
void surrogate_describe(const struct surrogate *surrogate, picrom_report *report);

/* These fill `values`, and `errors` if it has data, with a row for each point. An output that has
 * no fit yet is left as it is. */

/* The slots of a column from `first` on, as many as the matrices have columns. */
void surrogate_curve(const struct surrogate *surrogate, int64_t column, struct matrix points,
                     int64_t first, struct matrix values, struct matrix errors);
/* The like for all columns, one after another as in `struct curves`. */
void surrogate_curves(const struct surrogate *surrogate, struct matrix points, int64_t first,
                      struct matrix values, struct matrix errors);
/* A quantity is NaN unless nearly all the solves around the point have it. */
void surrogate_quantity(const struct surrogate *surrogate, int64_t quantity, struct matrix points,
                        struct matrix values, struct matrix errors);

/* Fills in the held-out solves, as predicted and as solved. */
void surrogate_test(const struct surrogate *surrogate, const struct outputs sides[SIDES]);

/* The share of the nodes around a point that have the quantity. */
double surrogate_presence(const struct surrogate *surrogate, int64_t quantity, const double *point);
/* Between these shares, it is in doubt whether the point has it. */
#define SURELY_ABSENT 0.1
#define SURELY_PRESENT 0.9

/* What was measured of a solve, without theory. */
struct measurement surrogate_measurement(const struct surrogate *surrogate, int64_t solve);
/* The like for a point, from its row of all the quantities and of their errors. A rate's error bar
 * joins the surrogate's error to that of the nearest solve, which also tells why there is no rate.
 */
struct measurement surrogate_interpret(const struct surrogate *surrogate, const double *point,
                                       struct matrix values, struct matrix errors);

#endif
