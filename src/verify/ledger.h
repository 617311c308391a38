/* The error of every output of a model: of each column, each quantity and each part of a portrait.
 *
 * It keeps some members' curves from the model and from the full model, since a quantity needs
 * those whole. */
#ifndef PICROM_LEDGER_H
#define PICROM_LEDGER_H

#include "analysis/quantities.h"
#include "errors.h"

/* Starts as zeros, and then has no members. */
struct ledger {
    const struct problem *problem; /* of the whole ensemble */
    const int64_t *members;
    int64_t count;
    int64_t first_time; /* the first output time that it has; 0 unless an old checkpoint had none */
    struct matrix
        tables[SIDES]; /* a row for each member; the diagnostics of one time after another */
    struct matrix quantities[SIDES]; /* a row for each member; NaN where it has no value */
    struct distance *portraits; /* for each member, of its field and then of each distribution */
};

struct ledger ledger_create(struct arena *arena, const struct problem *problem,
                            const int64_t *members, int64_t count);
/* Enters the first row of a table of diagnostics, as that of the k-th member at an output step. */
void ledger_enter(const struct ledger *ledger, int side, int64_t k, int64_t step,
                  struct matrix row);
void ledger_compare_portraits(const struct ledger *ledger, int64_t k, const double *own,
                              const double *full);
/* Enters all the members, on both sides. */
void ledger_enter_test(const struct ledger *ledger, struct test test);
/* `step` is the one that the run has reached. */
void ledger_exchange(struct ledger *ledger, int64_t step, struct archive *archive);

/* Measures the quantities of the curves on both sides, once those are whole. */
void ledger_measure(const struct ledger *ledger);

struct output_error {
    double error; /* NaN if there was nothing to measure */
    double bound; /* of the whole ensemble's error, if the members are a random sample of it */
    /* Of a quantity: the members that have a value on both sides, in the model alone, and in the
     * full model alone. The error is that of the first. */
    int64_t compared, invented, withheld;
};

struct output_error ledger_error(const struct ledger *ledger, int64_t output);
/* Fills `errors` with the error of each output. */
void ledger_errors(const struct ledger *ledger, double *errors);
/* Whether the error is within a tolerance. If the members are only a `sample`, it needs a margin.
 */
bool output_error_meets(struct output_error error, double tolerance, bool sample);

/* Adds the errors to that section of the summary and to the text. If `warnings` is given, it names
 * the large ones that have no tolerance of their own: those over the field energy's if the case
 * gives a number, and else those over 10%. */
struct ledger_report {
    const char *section;
    struct text *warnings;
    const struct tolerances *tolerances;
    const char *remedy;
};

void ledger_report(const struct ledger *ledger, struct ledger_report how, picrom_report *report);

/* The like for a stored surrogate: `errors` has each output's as its run measured it, and the
 * ledger tells which of the held-out members have each quantity. */
void report_output_errors(const struct ledger *ledger, const double *errors,
                          struct ledger_report how, picrom_report *report);

#endif
