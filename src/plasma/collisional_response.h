/* The response of a Maxwellian to a small wave, with and without collisions. */
#ifndef PICROM_COLLISIONAL_RESPONSE_H
#define PICROM_COLLISIONAL_RESPONSE_H

#include "operations.h"
#include "shape_response.h"

/* 1 + z Z(z), with the plasma dispersion function Z, which is the integral. */
struct response maxwellian_response(double complex z);

/* Its frequencies are in units of the wavenumber times its spread, and in its own frame. */
struct colliding_maxwellian {
    int64_t kind; /* of operator, but not Krook's */
    double rate;
    double *quadrature; /* room for QUADRATURE_POINTS, if it diffuses */
};

enum { QUADRATURE_POINTS = 640 };

void colliding_prepare(struct colliding_maxwellian maxwellian);

/* Its share of the dielectric function, over its squared plasma frequency. It is NaN so far below
 * the real axis that rounding would decide it. */
double complex colliding_response(struct colliding_maxwellian maxwellian, double complex omega);

#endif
