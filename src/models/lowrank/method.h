/* The options of rom and hrom. docs/keys.md says what each means. */
#ifndef PICROM_METHOD_H
#define PICROM_METHOD_H

#include "accuracy/errors/norm.h"
#include "models/model.h"
#include "solvers/pic/pic.h"

/* These values are in the order of their keywords in a case file. */
enum { FORCE_EIM, FORCE_FITTED, FORCE_AUTO };
enum { INDICATOR_EXACT, INDICATOR_LINEARISED };
enum { CHOICE_PIVOT, CHOICE_RANDOM };

struct method {
    struct {
        int64_t rank, samples, weights, force, groups;
        bool reuse_stage;
    } reduction;
    struct {
        double tolerance;
        int64_t samples, every_steps, harmonics, candidates, oversampling;
        bool bound;
    } eim;
    struct {
        bool enabled;
        int64_t indicator, samples, choice, degree, every_steps, add, max_rank;
        double gamma, c1, c2, drop_below;
    } adapt;

    /* These values are derived from the options above, within the limits of the ensemble. */
    bool grows;  /* the rank follows the tolerance, from `initial_rank` at least */
    bool adapts; /* it grows, or follows the paper's criterion */
    int64_t initial_rank, max_rank, legendre_functions;
    int64_t test_steps;  /* between tests of the rank */
    int64_t suited_rank; /* the highest for which the time step is short enough */
    int64_t eim_steps;   /* between builds of the EIM */
};

static inline const struct method *method_of(const struct model *model)
{
    return (const struct method *)&model->traits->options;
}

extern const struct key lowrank_keys[];

/* Whether the case's model has a rank that picrom chooses. The keys up to reduction.rank must have
 * been read. */
bool rank_grows(const struct reader *reader, const struct method *method);

/* These are functions for a model_definition. */
void rom_check(struct reader *reader, const struct problem *problem, struct model_request request);
void hrom_check(struct reader *reader, const struct problem *problem, struct model_request request);
void lowrank_pass_over(struct reader *reader, const void *options);

/* The option reduction.samples at that rank. A growing rank is refitted to its indicator's samples,
 * and is then as accurate with one sample for each vector as with the usual two. */
static inline int64_t samples_at_rank(const struct method *m, int64_t rank)
{
    return m->grows && m->reduction.samples == AUTO && rank > 2 ? rank : m->reduction.samples;
}

#endif
