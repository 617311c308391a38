/* The errors that the paper reports: of the field energy, the state and the Hamiltonian. They
 * accumulate over the output times, for a few held-out members or for all in a comparison. */
#ifndef PICROM_PAPER_ERRORS_H
#define PICROM_PAPER_ERRORS_H

#include "base/report.h"
#include "norm.h"
#include "parallel/archive.h"

enum { ENERGY_MISFIT, ENERGY_NORM, LOG_MISFIT, LOG_COUNT, FIRST_TOTAL, MEMBER_SUMS };

/* An error that is NaN was not measured. */
struct errors {
    struct matrix sums;        /* members x MEMBER_SUMS, on the host */
    struct distance *energies; /* room for each member's */
    double first_time, time;
    double state, state_integral; /* the paper's equations 7.2 and 7.3 */
    double baseline;              /* the state error of giving every member the mean state */
    double hamiltonian;           /* the largest so far, of equation 7.4 */
};

struct errors errors_create(struct arena *arena, int64_t members);

void errors_add_energy(const struct errors *errors, int64_t member, double got, double wanted);

/* Returns the members' mean relative change in total energy since the first call. `rows` says where
 * they are in the table of diagnostics; NULL if in order. */
double errors_add_drift(struct errors *errors, struct matrix table, const int64_t *rows);

void errors_add_state(struct errors *errors, double time, double error);

void errors_exchange(struct errors *errors, struct archive *archive);

struct ensemble_error errors_of_energy(const struct errors *errors);

/* Adds the errors to that section of the summary, and to the report's text. */
void errors_report(const struct errors *errors, const char *section, picrom_report *report);

#endif
