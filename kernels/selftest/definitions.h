/* Checks three dense operations against the equations that define them. The back ends share their
 * formulas or their library with the reference, so agreeing with it would prove little.
 *
 * Each function runs its operation on a small seeded problem of that rank, and returns the largest
 * relative amount by which an equation is missed. It is NaN if the back end has failed. */
#ifndef PICROM_DEFINITIONS_H
#define PICROM_DEFINITIONS_H

#include "backend.h"

/* The new basis is orthonormal, and is the Cayley transform of the old one. */
double retract_residual(struct backend *backend, int64_t rank);
/* The new basis is orthonormal, and the particles' positions and velocities stay as they were. */
double reorthonormalise_residual(struct backend *backend, int64_t rank);
/* The right singular vectors are orthonormal and diagonalise A^T A. The diagonal holds the squares
 * of the singular values, which are in descending order. */
double svd_residual(struct backend *backend, int64_t rank);

#endif
