/* A smooth shape as a rational function. Landau's integral of that is elementary, and goes on
 * below the real axis, where the damped waves are. */
#ifndef PICROM_SHAPE_POLES_H
#define PICROM_SHAPE_POLES_H

#include "shape.h"
#include "shape_response.h"

enum { MAX_POLES = 40 };

/* The poles below the real axis, and the coefficients of the orthonormal functions that they give.
 * Unlike residues, these stay small where poles coincide. */
struct pole_fit {
    int count;
    double complex poles[MAX_POLES], coefficients[MAX_POLES];
};

/* A root is the shape's own, and no artefact of the fit, if a coarser fit has it too. */
enum { FINE_FIT, COARSE_FIT, POLE_FITS };

struct shape_poles {
    double mean, width; /* of v, by which the fits' variable is shifted and scaled */
    double core;        /* the share of its mass that lies within the cutoff */
    struct pole_fit fits[POLE_FITS];
};

/* The doubles that a fit works in. */
int64_t shape_poles_room(void);

/* Returns false for a shape that has a jump or a kink, or whose cutoff makes one. */
bool shape_poles_fit(struct shape_poles *poles, const struct beam *beam, struct ensemble ensemble,
                     int64_t member, struct shape_facts facts, double *room);

struct response shape_poles_response(const struct shape_poles *poles, int fit, double complex z);

#endif
