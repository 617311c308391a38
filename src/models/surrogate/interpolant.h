/* A surrogate expresses every member as a combination of a few that are solved in full, by a
 * polynomial fit on each patch of parameter space. */
#ifndef PICROM_INTERPOLANT_H
#define PICROM_INTERPOLANT_H

#include "ensemble/polynomials.h"
#include "plasma/diagnostics.h"

struct patch {
    struct arena arena;      /* of its fit */
    int64_t *members, count; /* its stretch of the surrogate's `order` */
    double middle[MAX_PARAMETERS], half[MAX_PARAMETERS]; /* of the box around them */
    int64_t *nodes, node_count;                          /* the solves that it is fitted to */
    struct matrix inverse; /* from values at the nodes to coefficients */
    struct matrix
        coefficients; /* room for two columns for each diagnostic; only a phase uses both */
    double error;     /* estimated, of the field energy of a member that is not solved */
};

enum { MAX_PATCHES = 1024 };

struct surrogate {
    struct ensemble ensemble;
    const struct columns *layout;
    int64_t columns;        /* of a table of diagnostics */
    enum fitting *fittings; /* how each of those columns is interpolated */
    int64_t *modes;         /* for each column that is a phase, the column of its mode */
    struct polynomials polynomials;
    struct patch *patches;
    int patch_count;
    int64_t *order;               /* the members, patch by patch */
    int *patch_of, *solve_of;     /* for each member; the second is -1 unless it is solved */
    int64_t *solved, solve_count; /* the member of each solve */
};

/* Creates a surrogate of one patch, with no solves and no fit yet, and room for `patches`. */
struct surrogate surrogate_create(struct arena *arena, const struct problem *problem, int patches);
void surrogate_add_solve(struct surrogate *surrogate, int64_t member);
void surrogate_release(struct surrogate *surrogate);

/* Finds the bounding box of the patch's members in parameter space. */
void patch_enclose(struct patch *patch, struct ensemble ensemble);
/* A member's coordinates, from -1 to 1 across the box. */
void patch_point(const struct patch *patch, struct ensemble ensemble, int64_t member,
                 double *point);
/* Makes the patch's solved members its nodes, and discards its fit. */
void patch_list_nodes(struct patch *patch, const struct surrogate *surrogate);
/* The first `count` functions at a member, into values[0], values[stride]... */
void patch_functions(const struct patch *patch, const struct surrogate *surrogate, int64_t member,
                     int64_t count, double *values, int64_t stride);
/* Evaluates the first functions at the patch's nodes, into one row of `values` each. */
void patch_fill(const struct patch *patch, const struct surrogate *surrogate, struct matrix values);
/* Prepares the least-squares fit of the first `functions` functions to the patch's nodes. */
void patch_fit(struct patch *patch, const struct surrogate *surrogate, int64_t functions);

/* Finds the weight of each solve in the fit's prediction for a member, even a solved one. */
void surrogate_fitted_weights(const struct surrogate *surrogate, int64_t member, double *weights);
/* Like surrogate_fitted_weights(), but a solved member gets the weight 1 on its own solve alone. */
void surrogate_weights(const struct surrogate *surrogate, int64_t member, double *weights);
/* The fit's diagnostics for one member, even a solved one, from its weights. `out` has one row. */
void surrogate_predict(const struct surrogate *surrogate, const double *weights,
                       struct matrix solves, struct matrix out);
/* Fills the table of all members' diagnostics from that of the solves. */
void surrogate_evaluate(const struct surrogate *surrogate, struct matrix solves,
                        struct matrix table, int threads);

#endif
