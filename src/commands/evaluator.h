/* Full solves at any parameter values, in memory, for the picrom_evaluator functions. */
#ifndef PICROM_EVALUATOR_H
#define PICROM_EVALUATOR_H

#include "case/keys.h"
#include "outputs/omissions.h"
#include "outputs/quantities.h"
#include "run/context.h"

/* All that depends on the parameters' ranges. It points into itself, so it must not be moved. */
struct evaluation {
    struct context context;
    struct meter meter;
    struct omissions omissions;
    double *time;
    int64_t batch; /* the points that are solved at once */
    /* The plasma's numbers that follow the parameters. The case has checked only its members'. */
    struct varying {
        const struct key *key;
        struct phrase path;
        struct expression expression;
    } *varying;
    int varying_count;
    char *description;
};

struct picrom_evaluator {
    picrom_case *document;
    picrom_options options;
    char backend[16];
    struct evaluation *now;
};

/* Where the results go; see picrom_evaluator_solve(). */
struct evaluated {
    double *quantities, *errors, *curves;
};

/* The evaluator starts as zeros, and needs closing in any case. A failure of the others leaves it
 * usable. */
bool evaluator_open(picrom_evaluator *evaluator, const picrom_case *document,
                    const picrom_options *options, picrom_error *error);
void evaluator_solve(picrom_evaluator *evaluator, int64_t count, const double *parameters,
                     struct evaluated out, picrom_error *error);
void evaluator_gradient(picrom_evaluator *evaluator, const char *name, int64_t count,
                        const double *parameters, double *gradient, picrom_error *error);
void evaluator_close(picrom_evaluator *evaluator);

/* Makes the ranges hold these points. Returns false if some point is no plasma. */
bool evaluator_cover(picrom_evaluator *evaluator, int64_t count, const double *parameters,
                     picrom_error *error);

#endif
