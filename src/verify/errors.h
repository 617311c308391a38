/* Every error of a model against the full one is measured here, both on a few held-out members and
 * on all members in a comparison. The errors accumulate over the output times. */
#ifndef PICROM_ERRORS_H
#define PICROM_ERRORS_H

#include "base/report.h"
#include "models/model.h"

/* Sums of squares, of the differences from the full model and of its own values. */
struct distance {
    double misfit, norm;
};

static inline void distance_add(struct distance *distance, double got, double wanted, double weight)
{
    distance->misfit += weight * ((got - wanted) * (got - wanted));
    distance->norm += weight * (wanted * wanted);
}

/* Takes 0 / 0 as 0, so that matching a value of zero exactly counts as no error. */
static inline double ratio(double part, double whole) { return part == 0 ? 0 : part / whole; }
static inline double relative_error(struct distance d) { return sqrt(ratio(d.misfit, d.norm)); }

/* A member whose norm is below this share of its misfit has no values but for rounding. */
#define NO_NORM 1e-20

/* One member's relative error. If it has no values of its own, it is relative to the members' mean
 * norm, and if none has any, it is 100%. */
static inline double member_error(struct distance d, double mean_norm)
{
    if (!(d.norm > NO_NORM * d.misfit))
        d.norm = mean_norm > NO_NORM * d.misfit ? mean_norm : d.misfit;
    return relative_error(d);
}

/* The states of some members at one time, in physical units. */
struct state_sums {
    struct distance distance;
    struct matrix total; /* the sum of the full model's x and v */
};

enum { ENERGY_MISFIT, ENERGY_NORM, LOG_MISFIT, LOG_COUNT, FIRST_TOTAL, MEMBER_SUMS };

/* An error that is NaN was not measured. */
struct errors {
    struct matrix sums; /* members x MEMBER_SUMS, on the host */
    double first_time, time;
    double state, state_integral; /* the paper's equations 7.2 and 7.3 */
    double baseline;              /* the state error of giving every member the mean state */
    double hamiltonian;           /* the largest so far, of equation 7.4 */

    /* Room in the back end to compare two states. */
    struct matrix both;       /* [x v] of the full model, then of the model being measured */
    struct matrix state_room; /* the second half of that, which the caller fills */
    struct matrix subtract, identity, overlap;
};

struct errors errors_create(struct arena *arena, const struct problem *problem, int64_t members);

void errors_add_energy(const struct errors *errors, int64_t member, double got, double wanted);
/* Returns the members' mean relative change in total energy since the first call. `rows` says where
 * they are in the table of diagnostics; NULL if in order. */
double errors_add_drift(struct errors *errors, struct matrix table, const int64_t *rows);
/* Adds to `sums` the distance between the state in `state_room` and that member of the full
 * model. */
void errors_compare_state(const struct errors *errors, struct model *full, int64_t member,
                          struct state_sums *sums);
/* Updates the state errors from the sums of one time, once those cover all members. */
void errors_add_states(struct errors *errors, struct backend *backend, double time,
                       const struct state_sums *sums);
/* For a few members, whose own mean says little: takes the baseline against the mean state that the
 * model gives the whole ensemble. `mean` is room for that. */
void errors_set_baseline(struct errors *errors, struct model *model, const struct state_sums *sums,
                         struct matrix mean);
/* Measures the errors of all times at once, from a trained model's predictions. */
void errors_add_predictions(struct errors *errors, const struct problem *problem,
                            const struct predictions *predictions);
void errors_exchange(struct errors *errors, struct archive *archive);

/* One member's relative error in the field energy, and the root mean square of all members'. */
double errors_of_member(const struct errors *errors, int64_t member);
double errors_of_energy(const struct errors *errors);
/* The lowest tolerance that random members confirm for the whole ensemble, from the sum of their
 * squared errors and the sum of the squares of those. */
double confident_bound(double sum, double sum_of_squares, int64_t members);
/* That bound for the field energy. */
double errors_bound(const struct errors *errors);

/* Adds the errors to that section of the summary, and to the report's text. */
void errors_report(const struct errors *errors, const char *section, picrom_report *report);

#endif
