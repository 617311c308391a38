/* The errors of a model against the full one, over some members, as they add up in time. */
#ifndef PICROM_ERRORS_H
#define PICROM_ERRORS_H

#include "base/report.h"
#include "models/model.h"

/* Sums over members at one time, in physical units. */
struct distance {
    double misfit, norm;
    struct matrix total; /* of the full model's x and v */
};

/* Measures one member's state against the full model's. */
struct state_error {
    struct matrix both;    /* [x v] of the full model, and of the other */
    struct matrix reduced; /* its second half, which the caller fills */
    struct matrix subtract, identity, overlap;
};

struct state_error state_error_create(struct arena *arena, const struct problem *problem);
void state_error_add(const struct state_error *state_error, struct model *full, int64_t member,
                     struct distance *distance);
/* The error of giving each of the `members` in that distance their mean state. */
double state_error_baseline(const struct state_error *state_error, struct backend *backend,
                            const struct distance *distance, int64_t members);

enum { ENERGY_MISFIT, ENERGY_NORM, LOG_MISFIT, LOG_COUNT, FIRST_TOTAL, MEMBER_SUMS };

/* What is NaN was not measured. */
struct errors {
    struct matrix sums; /* members x MEMBER_SUMS, on the host */
    double first_time, time;
    double state, state_integral, baseline, hamiltonian;
};

struct errors errors_create(struct arena *arena, int64_t members);
void errors_add_energy(const struct errors *errors, int64_t member, double reduced, double full);
/* A member's relative change in total energy since the first one given. */
double errors_drift(const struct errors *errors, int64_t member, double total);
void errors_add_state(struct errors *errors, double time, double misfit, double norm);
void errors_exchange(struct errors *errors, struct archive *archive);

/* Of the field energy: one member's, and the root mean square of all. */
double errors_of_member(const struct errors *errors, int64_t member);
double errors_of_energy(const struct errors *errors);
/* Into that section of the summary, with lines of text. */
void errors_report(const struct errors *errors, const char *section, picrom_report *report);

/* Nothing against nothing is no error. */
static inline double ratio(double part, double whole) { return part == 0 ? 0 : part / whole; }

#endif
