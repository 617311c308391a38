/* A member's plasma as a small wave of one mode meets it, and its dielectric function.
 *
 * A root is frequency + i rate, for a field that goes as exp(i (wavenumber x - root t)). */
#ifndef PICROM_DIELECTRIC_H
#define PICROM_DIELECTRIC_H

#include "plasma.h"
#include "shape_response.h"

struct linear_beam {
    double square; /* of its own plasma frequency */
    double drift, spread;
    double mean, std;             /* of its velocity */
    struct tabulated_shape shape; /* has no table if it is a Maxwellian */
};

struct linear_plasma {
    double wavenumber;
    struct linear_beam beams[MAX_ALL_BEAMS];
    int count;
    bool known;  /* the beams are the real ones, and no mere moments of a given plasma */
    bool shaped; /* one has a formula, so the dielectric function is known only for growing waves */
    double frequency;       /* the plasma frequency */
    double response;        /* the largest size of a species' charge over its mass */
    double noise;           /* the size of the mode's field if the solver's samples were random */
    double floor;           /* the share of its peak below which a damped wave is lost */
    double numerical_error; /* by which the mesh and the step change the dielectric function at a
                               root */
};

/* How a solver departs from linear theory. The dielectric function is off by mesh_constant (k dx) ^
 * mesh_order + (omega dt) ^ step_order / step_divisor near a root. */
struct numerical_errors {
    double mesh_constant, mesh_order, step_order, step_divisor;
    /* If set, a damped wave sinks into the solver's errors at this share of its peak, plus the
     * mesh's error. */
    double floor;
    double samples[MAX_SPECIES]; /* that make up each species; 0 if it has no noise */
};

/* Room for some members' linear plasmas. Filling one evaluates formulas, so only one thread may do
 * that, but any number may then use them. */
struct linear_plasmas {
    const struct plasma *plasma;
    int64_t mode;
    double step;
    const struct numerical_errors *errors;
    struct linear_plasma *each;
    struct matrix tables; /* a column for each */
    double *edges;
};

struct linear_plasmas linear_plasmas_create(struct arena *arena, const struct plasma *plasma,
                                            int64_t mode, double step,
                                            const struct numerical_errors *errors, int64_t count);
void linear_plasmas_fill(const struct linear_plasmas *linear, int64_t slot,
                         struct ensemble ensemble, int64_t member);

struct dielectric dielectric_at(const struct linear_plasma *linear, double complex omega);
/* The least rate at which dielectric_at() can be trusted; -INFINITY unless the plasma is shaped. */
double lowest_rate(const struct linear_plasma *linear);
/* A bound on the size of the frequency of any wave that is not strongly damped. */
double highest_frequency(const struct linear_plasma *linear);

#endif
