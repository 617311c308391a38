/* The error of every output of a model: of each column, each quantity and each part of a portrait.
 *
 * It keeps some members' curves from the model and from the full model, since a quantity needs
 * those whole. */
#ifndef PICROM_LEDGER_H
#define PICROM_LEDGER_H

#include "analysis/quantities.h"
#include "errors.h"

enum { MODELS_OWN, FULL_MODELS, SIDES };

/* Starts as zeros, and then has no members. */
struct ledger {
    const struct problem *problem; /* of the whole ensemble */
    const int64_t *members;
    int64_t count;
    int64_t first_time; /* the first output time that it has; 0 unless an old checkpoint had none */
    struct matrix
        tables[SIDES]; /* a row for each member; the diagnostics of one time after another */
    struct distance *portraits; /* for each member, of its field and then of each distribution */
};

struct ledger ledger_create(struct arena *arena, const struct problem *problem,
                            const int64_t *members, int64_t count);
/* Enters the first row of a table of diagnostics, as that of the k-th member at an output step. */
void ledger_enter(const struct ledger *ledger, int side, int64_t k, int64_t step,
                  struct matrix row);
void ledger_compare_portraits(const struct ledger *ledger, int64_t k, const double *own,
                              const double *full);
/* `step` is the one that the run has reached. */
void ledger_exchange(struct ledger *ledger, int64_t step, struct archive *archive);

/* Adds the errors to that section of the summary and to the text. If `warnings` is given, it names
 * those over the tolerance, or over 10% without one. */
struct ledger_report {
    const struct quantities *quantities;
    const char *section;
    struct text *warnings;
    double tolerance; /* infinite if there is none */
    const char *remedy;
};

void ledger_report(const struct ledger *ledger, struct ledger_report how, picrom_report *report);

#endif
