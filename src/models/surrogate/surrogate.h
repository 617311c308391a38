/* The members as combinations of a few that are solved in full, by a polynomial on each patch of
 * parameter space. */
#ifndef PICROM_SURROGATE_H
#define PICROM_SURROGATE_H

#include "ensemble/polynomials.h"
#include "plasma/diagnostics.h"

struct patch {
    struct arena arena;      /* of its fit */
    int64_t *members, count; /* its stretch of the surrogate's `order` */
    double middle[MAX_PARAMETERS], half[MAX_PARAMETERS]; /* of the box around them */
    int64_t *nodes, node_count;                          /* the solves that it is fitted to */
    struct matrix inverse;      /* from values at the nodes to coefficients */
    struct matrix coefficients; /* room for those of the diagnostics */
    double error;               /* estimated, of the field energy of a member that is not solved */
};

enum { MAX_PATCHES = 1024 };

struct surrogate {
    struct ensemble ensemble;
    int64_t columns;        /* of a table of diagnostics */
    enum fitting *fittings; /* of each of those */
    struct polynomials polynomials;
    struct patch *patches;
    int patch_count;
    int64_t *order;               /* the members, patch by patch */
    int *patch_of, *solve_of;     /* for each member; the second is -1 unless it is solved */
    int64_t *solved, solve_count; /* the member of each solve */
};

/* One patch, with no solves and no fit yet, and room for that many. */
struct surrogate surrogate_create(struct arena *arena, const struct problem *problem, int patches);
void surrogate_add_solve(struct surrogate *surrogate, int64_t member);
void surrogate_release(struct surrogate *surrogate);

/* Finds the box of its members. */
void patch_enclose(struct patch *patch, struct ensemble ensemble);
/* A member's coordinates, from -1 to 1 across the box. */
void patch_point(const struct patch *patch, struct ensemble ensemble, int64_t member,
                 double *point);
/* Lists the solves among its members, in place of its fit. */
void patch_list_nodes(struct patch *patch, const struct surrogate *surrogate);
/* The first `count` functions at a member, into values[0], values[stride]... */
void patch_functions(const struct patch *patch, const struct surrogate *surrogate, int64_t member,
                     int64_t count, double *values, int64_t stride);
/* The first functions at its nodes, a row each. */
void patch_fill(const struct patch *patch, const struct surrogate *surrogate, struct matrix values);
/* Fits that many functions to its nodes. */
void patch_fit(struct patch *patch, const struct surrogate *surrogate, int64_t functions);

/* What each solve contributes to a member, solved or not, by its patch's fit. */
void surrogate_fitted_weights(const struct surrogate *surrogate, int64_t member, double *weights);
/* The same, but a member that is solved is itself. */
void surrogate_weights(const struct surrogate *surrogate, int64_t member, double *weights);
/* From a table of diagnostics of the solves to one of all members. */
void surrogate_evaluate(const struct surrogate *surrogate, struct matrix solves,
                        struct matrix table, int threads);

#endif
