/* One output as a function of the parameters, by polynomials or by kriging, with its own error.
 *
 * That error comes from predicting each node from the others. Near a point it is a mean of those
 * residuals, in which near nodes weigh most, times the variance that the nodes leave at that point.
 */
#ifndef PICROM_FIT_H
#define PICROM_FIT_H

#include "kriging.h"
#include "polynomials.h"
#include "sample.h"

/* With fewer nodes than this, there is no fit. */
enum { FEWEST_NODES = 3 };
enum { MAX_FITTED_FUNCTIONS = 400 };

/* All that has to be chosen for a fit, which follows from this and from its sample. */
struct recipe {
    int64_t functions; /* of the polynomials; 0 for kriging */
    bool scaled;
    struct kernel kernel; /* polynomials take their sense of nearness from it, too */
    double calibration;   /* a factor on the estimated errors */
};

/* Starts as zeros, and then has no nodes. It does not refer to its sample's values. */
struct fit {
    struct arena arena;
    struct recipe recipe;
    struct kernel
        trained[2]; /* the last for plain and for scaled data, where the next ones start */
    const struct polynomials *polynomials;
    struct data data; /* whose parts have become their squared residuals over their variance */
    struct kriging kriging;
    struct matrix inverse;      /* of the polynomials: from values at the nodes to coefficients */
    struct matrix orthogonal;   /* and from their functions to ones that are orthonormal there */
    struct matrix coefficients; /* a row for the strength and for each part */
    double *errors;             /* each node's squared relative error, over its variance */
    double spacing;             /* the nodes' mean squared distance to their nearest neighbour */
};

static inline int64_t fit_nodes(const struct fit *fit)
{
    return fit->coefficients.data ? fit->data.points.columns : 0;
}

/* Builds the fit of its present recipe, to the solves at these points. */
void fit_build(struct fit *fit, struct sample sample, struct matrix points);

/* Fills `values`, which has a row for each point and a column for each row of the sample from
 * `first` on. So it does `errors`, with the standard errors, if that has data. */
void fit_evaluate(const struct fit *fit, struct matrix points, int64_t first, struct matrix values,
                  struct matrix errors);
/* The expected square of the relative error at each point. For kriging, it has yet to be multiplied
 * by the variance. It also predicts their strengths. */
void fit_local_errors(const struct fit *fit, struct matrix points, double *squares,
                      double *strengths);
/* The weight of each of `count` solves in the prediction at a point. `room` has a double for each
 * node. */
void fit_weights(const struct fit *fit, const double *point, int64_t count, double *weights,
                 double *room);

/* Sets the calibration so that 95% of the values lie within two errors of their prediction, at the
 * nodes and at the held-out solves, which are those of `points` from `first` on. */
void fit_calibrate(struct fit *fit, struct sample sample, struct matrix points, int64_t first);

#endif
