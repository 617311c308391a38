/* Kriging, or Gaussian-process regression, with an unknown constant mean and a Matern 5/2 kernel.
 *
 * Here and in the rest of this folder, a matrix of points has a column for each, with coordinates
 * from -1 to 1. A matrix of data has a column for each node. */
#ifndef PICROM_KRIGING_H
#define PICROM_KRIGING_H

#include "ensemble/ensemble.h"

/* The kernel measures distances after a linear map, since a plasma often responds to a combination
 * of parameters, such as a wavenumber times a drift. With eight parameters, that shear more than
 * halves the error. The numbers are the logarithm of the nugget, which is the share of noise in the
 * data; the logarithm of each parameter's length; and then the shear, row by row. */
enum { KERNEL_NUMBERS = 1 + MAX_PARAMETERS + MAX_PARAMETERS * MAX_PARAMETERS };

struct kernel {
    double numbers[KERNEL_NUMBERS];
};

static inline int64_t kernel_size(int64_t parameters) { return 1 + parameters * (1 + parameters); }

struct kriging {
    double map[MAX_PARAMETERS][MAX_PARAMETERS]; /* from a parameter to a direction */
    double nugget;
    struct matrix places;      /* the mapped nodes, a row each */
    struct matrix root;        /* the inverse of the lower Cholesky factor of their covariance */
    double *ones, ones_square; /* that times a vector of ones, and its square */
};

struct kriging kriging_create(struct arena *arena, int64_t nodes, int64_t parameters);
/* Returns false if the covariance is singular to rounding. */
bool kriging_factor(struct kriging *kriging, const struct kernel *kernel, struct matrix nodes);
/* The same, but raises the nugget as far as needed, since a kernel is trained on only some nodes.
 */
void kriging_factor_surely(struct kriging *kriging, struct kernel *kernel, struct matrix nodes);
/* Replaces the data by the coefficients of the nodes' covariances, and finds each row's mean. */
void kriging_solve(const struct kriging *kriging, struct matrix data, double *means);
/* One over the variance of each node's prediction from the others. The node's coefficient divided
 * by this is the residual of that prediction. */
void kriging_precisions(const struct kriging *kriging, double *precisions);

/* The weight of each node in the prediction at a point. */
void kriging_weights(const struct kriging *kriging, const double *point, double *weights);

/* The matrices below have a row for each point and a column for each node. */

/* The squared distances from the points to the nodes. */
void kriging_distances(const struct kriging *kriging, struct matrix points, struct matrix squares);
/* The two matrices may be the same. */
void kriging_covariances(struct matrix squares, struct matrix covariances);
/* Multiplies the covariances by the transposed root, and finds the variance of the prediction at
 * each point, relative to that of the data. */
void kriging_whiten(const struct kriging *kriging, struct matrix covariances, double *variances);

/* Maps a point to the place[0], place[stride]... whose distances the kernel takes. */
void kriging_place(const struct kriging *kriging, const double *point, double *place,
                   int64_t stride);

#endif
