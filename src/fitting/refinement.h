/* Chooses the next solves of a surrogate, where the outputs that have a tolerance are expected to
 * be furthest off. */
#ifndef PICROM_REFINEMENT_H
#define PICROM_REFINEMENT_H

#include "surrogate.h"

/* The members to choose from: all, or a random sample of many. */
struct candidates {
    int64_t *members;
    struct matrix points;
    bool *taken;
    int64_t *picks, pick_count; /* the candidates that the present round has taken */
};

struct candidates candidates_create(struct arena *arena, struct ensemble ensemble);

/* Picks up to `count` candidates, each the farthest from the nodes and from the picks before it. */
void pick_farthest(struct candidates *candidates, const struct surrogate *surrogate, int64_t count);

/* An output with a fit of its own, and the error that it may have. */
struct goal {
    int64_t output;
    double tolerance;
    double expected; /* its error, as a root mean square over the candidates */
    /* Errors are relative, so a candidate that is far weaker than every node could outweigh all the
     * others. This is the weakest such, or -1. */
    int64_t weakest;
    bool in_doubt; /* too many candidates may or may not have it */
};

/* Members are held out once every expected error is under this share of its tolerance. If they do
 * not confirm it, they join the nodes, so little is lost. */
#define AIM 0.85

static inline bool goal_is_far(const struct goal *goal)
{
    return !(goal->expected <= AIM * goal->tolerance);
}

/* Fits the goal's output to the nodes, and finds what to expect of it. */
void goal_assess(struct goal *goal, struct surrogate *surrogate,
                 const struct candidates *candidates);
/* Roughly, the pushes that this and the picking cost. */
double goal_work(const struct goal *goal, const struct surrogate *surrogate,
                 const struct candidates *candidates);

/* Picks up to `count` candidates that help the goal most, given the picks so far. */
void goal_pick(const struct goal *goal, const struct surrogate *surrogate,
               struct candidates *candidates, int64_t count);

#endif
