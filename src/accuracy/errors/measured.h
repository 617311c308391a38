/* The error of every output of a model: of each column, each quantity and each wide diagnostic.
 *
 * It keeps some members' curves from the model and from the full model, since a quantity needs
 * those whole. */
#ifndef PICROM_MEASURED_H
#define PICROM_MEASURED_H

#include "keys/tolerance.h"
#include "norm.h"
#include "outputs/quantities.h"
#include "paper_errors.h"
#include "parallel/archive.h"

/* Starts as zeros, and then has no members. */
struct measured_errors {
    const struct problem *problem; /* of the whole ensemble */
    const int64_t
        *members; /* NULL if they are of another run; only the counts of quantities then hold */
    int64_t count;
    int64_t first_time; /* the first output time that it has; 0 unless a checkpoint had none */
    int64_t end_time;   /* the one after its last; earlier than the run's if that gave up */
    struct outputs sides[SIDES];
    double complex *roots[SIDES]; /* of each member's rate, as far as it is known */
    struct distance *wide;        /* for each member, of each wide diagnostic */
};

/* Here the outputs include the wide diagnostics, which come last. */
int64_t measured_outputs(const struct problem *problem);
struct output_name measured_output_name(const struct problem *problem, int64_t output);
int64_t measured_output_find(const struct problem *problem, const char *name);

struct measured_errors measured_create(struct arena *arena, const struct problem *problem,
                                       const int64_t *members, int64_t count);

void measured_compare_wide(const struct measured_errors *measured, int64_t k, const double *own,
                           const double *full);

/* `step` is the one that the run has reached. */
void measured_exchange(struct measured_errors *measured, int64_t step, struct archive *archive);

/* Whether it has all output times, as the quantities need. */
bool measured_is_whole(const struct measured_errors *measured);
/* Measures the quantities of the curves on both sides, once those are whole. */
void measured_measure(const struct measured_errors *measured);

struct output_error {
    double error; /* NaN if there was nothing to measure */
    double bound; /* of the whole ensemble's error, if the members are a random sample of it */
    double worst; /* of the members' errors */
    double size;  /* the root mean square of the members' */
    /* Of a quantity: the members that have a value on both sides, in the model alone, and in the
     * full model alone. The error is that of the first. */
    int64_t compared, invented, withheld;
};

struct output_error measured_error(const struct measured_errors *measured, int64_t output);
/* Fills `errors` with the error of each column and quantity. */
void measured_list_errors(const struct measured_errors *measured, double *errors);
/* Whether the error is within a tolerance. If the members are only a `sample`, it needs a margin.
 */
bool output_error_meets(struct output_error error, double tolerance, bool sample);

/* Whether many of the members have a quantity that the full model does not give them. */
bool output_is_invented(struct output_error error);

/* Whether the first output `times` show that a column will miss the tolerance, even if the model
 * were exact from now on, and the column kept the larger of its present and its mean size. */
bool measured_is_hopeless(const struct measured_errors *measured, int64_t column, double tolerance,
                          int64_t times);
/* The root mean square of the model's errors in the frequency, plus i times that in the growth
 * rate. It is NaN if no member has a rate on both sides. */
double complex measured_rate_error(const struct measured_errors *measured);

#endif
