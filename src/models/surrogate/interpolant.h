/* The polynomial through collocation's nodes, which pivoting on the members' values of Legendre
 * functions chooses. */
#ifndef PICROM_INTERPOLANT_H
#define PICROM_INTERPOLANT_H

#include "fitting/polynomials.h"
#include "solves.h"

struct interpolant {
    struct arena arena;
    const struct solves *solves;
    struct polynomials polynomials;
    double middle[MAX_PARAMETERS], half[MAX_PARAMETERS]; /* of the box around the members */
    int64_t *nodes;        /* the solves, in the order of their members */
    struct matrix inverse; /* from values at the nodes to coefficients; empty if all are solved */
    struct matrix
        coefficients;       /* room for two columns for each diagnostic; only a phase uses both */
    enum fitting *fittings; /* how each diagnostic is interpolated */
    int64_t *modes;         /* for each that is a phase, the column of its mode */
};

/* Adds `wanted` solves, or fewer if fewer functions are independent over the members. If the model
 * is planning, it only sets their count. */
struct interpolant interpolant_create(struct solves *solves, int64_t wanted);
/* Sets the solves' weights in a member. */
void interpolant_weigh(const struct interpolant *interpolant, int64_t member);
/* Fills the table of all members' diagnostics from that of the solves. */
void interpolant_evaluate(const struct interpolant *interpolant, struct matrix solved,
                          struct matrix table);

#endif
