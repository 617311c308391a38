/* Every error of a model against the full one is measured here, both on a few held-out members and
 * on all members in a comparison. The errors accumulate over the output times. */
#ifndef PICROM_PAPER_ERRORS_H
#define PICROM_PAPER_ERRORS_H

#include "base/report.h"
#include "models/model.h"

/* The states of some members at one time, in physical units. */
struct state_sums {
    struct distance distance;
    struct matrix total; /* the sum of the full model's x and v */
};

enum { ENERGY_MISFIT, ENERGY_NORM, LOG_MISFIT, LOG_COUNT, FIRST_TOTAL, MEMBER_SUMS };

/* An error that is NaN was not measured. */
struct errors {
    struct matrix sums;        /* members x MEMBER_SUMS, on the host */
    struct distance *energies; /* room for each member's */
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

struct ensemble_error errors_of_energy(const struct errors *errors);

/* Adds the errors to that section of the summary, and to the report's text. */
void errors_report(const struct errors *errors, const char *section, picrom_report *report);

#endif
