/* What the models collocation and auto share: some members are solved in full, and any other
 * member's state and wide diagnostics are a weighted sum of theirs. */
#ifndef PICROM_SOLVES_H
#define PICROM_SOLVES_H

#include "models/model.h"

/* It is the first field of those models' own structs. */
struct solves {
    struct model model;
    int64_t *members, count; /* the member of each solve */
    int *solve_of;           /* of each member; -1 unless it is solved */
    struct ensemble solved;
    struct model *full;    /* of the solves, which is made only when it is needed */
    struct matrix weights; /* of the solves, in the member at hand */
    struct matrix state, factor;
};

void solves_start(struct solves *solves);
void solves_add(struct solves *solves, int64_t member);
/* Allocates the workspace. Call it once all the solves are added. */
void solves_settle(struct solves *solves);
/* Advances the full model to `step`, restarting it if it is already past that step. Returns false
 * on failure, or while planning. */
bool solves_reach(struct solves *solves, int64_t step);

/* If the member is solved, gives its solve all the weight and returns true. */
bool solves_weigh_own(const struct solves *solves, int64_t member);
/* The weighted sum of the solves' states, at any step. */
void solves_combine(struct solves *solves, int64_t step, struct matrix out);
/* The weighted sum of the columns. */
void blend_columns(struct matrix columns, const double *weights, double *sum);

/* The checks of both models. */
void check_interpolation(struct reader *reader, const struct problem *problem);

/* These are functions for a model_type. */
struct history solves_history(const struct model *model);
void solves_mark_samples(const struct model *model, bool *flags);
void solves_summarise(const struct model *model, picrom_report *report, struct text *notes);

#endif
