/* The model collocation: a few members, the nodes, are solved in full, and the rest are
 * interpolated between them. The model auto builds on it. */
#ifndef PICROM_COLLOCATION_H
#define PICROM_COLLOCATION_H

#include "interpolant.h"
#include "models/model.h"

model_description collocation_describe;

struct collocation {
    struct model model;
    struct surrogate surrogate;
    struct ensemble solved;  /* the surrogate's solves */
    struct model *nodes;     /* their full model, which is made only when it is needed */
    struct matrix table;     /* their diagnostics */
    struct matrix portraits; /* and their portraits, a column each, if `portrayed` */
    bool portrayed;
    struct matrix weights, pair, factor;
};

/* Allocates the tables and workspace. Call it once the surrogate has all its solves. */
void collocation_allocate(struct collocation *collocation);

/* Makes a member's portrait from those of the solves, which have a column each. */
void blend_portraits(struct matrix portraits, const double *weights, double *portrait);
void collocation_blend(const struct collocation *collocation, struct matrix portraits,
                       int64_t member, double *portrait);

/* These are functions for a model_type. collocation_particles() works at any `step` that the
 * caller sets. */
void collocation_particles(struct model *model, int64_t member, struct matrix out);
void collocation_release(struct model *model);
struct history collocation_history(const struct model *model);
void collocation_mark_samples(const struct model *model, bool *flags);
void collocation_summarise(const struct model *model, picrom_report *report, struct text *notes);

#endif
