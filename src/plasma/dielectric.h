/* A member's plasma as a small wave of one mode meets it, and its dielectric function.
 *
 * A root is frequency + i rate, for a field that goes as exp(i (wavenumber x - root t)). */
#ifndef PICROM_DIELECTRIC_H
#define PICROM_DIELECTRIC_H

#include "collisional_response.h"
#include "plasma.h"
#include "shape_poles.h"
#include "shape_response.h"

/* A value, and its derivative. */
struct dielectric {
    double complex value, slope;
};

struct linear_beam {
    double square; /* of its own plasma frequency, as far as Boltzmann electrons leave it that */
    double drift, spread;
    double mean, std; /* of its velocity */
    /* A formula has poles if it is smooth, and else a table. A Maxwellian has neither. */
    const struct shape_poles *poles;
    struct tabulated_shape shape;
    /* Of its species, whose beams follow each other. */
    int species;
    double fraction, response; /* the second is the size of its charge over its mass */
    int64_t collisions;        /* the operator, unless their rate is 0 */
    double rate, *quadrature;
    /* By how much the solver's step lengthens the time between collisions, and that as a share of
     * it. */
    double lag, lag_share;
};

/* What theory cannot tell of a plasma. From GAP_RELAXING on, that is all. */
enum theory_gap {
    NO_GAP,
    GAP_ROUGH,       /* a shape has a jump or a kink, so only the growing waves are known */
    GAP_RELAXING,    /* a species starts far from the equilibrium of its collisions */
    GAP_ROUGH_KROOK, /* such a shape is restored by collisions */
    GAP_GIVEN,       /* the beams are mere moments of given particles */
    GAP_FAILED,      /* the search for the roots */
    GAPS
};

struct linear_plasma {
    double wavenumber;
    struct linear_beam beams[MAX_ALL_BEAMS];
    int count;
    enum theory_gap gap;
    bool is_plain;          /* all beams are Maxwellians without collisions */
    int fit;                /* which of their fits the poles are taken from */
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
    double free_flight; /* the share of a step for which particles stream, however quick their
                           collisions */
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
    /* A fit of poles takes long, so each shape keeps its last one. */
    struct last_fit *last_fits;
    double *room;
};

struct linear_plasmas linear_plasmas_create(struct arena *arena, const struct plasma *plasma,
                                            int64_t mode, double step,
                                            const struct numerical_errors *errors, int64_t count);
void linear_plasmas_fill(const struct linear_plasmas *linear, int64_t slot,
                         struct ensemble ensemble, int64_t member);

static inline bool has_theory(const struct linear_plasma *linear)
{
    return linear->gap < GAP_RELAXING;
}

struct dielectric dielectric_at(const struct linear_plasma *linear, double complex omega);
/* The least rate at which dielectric_at() can be trusted; -INFINITY unless a shape is rough. */
double lowest_rate(const struct linear_plasma *linear);
/* A bound on the size of the frequency of any wave that is not strongly damped. */
double highest_frequency(const struct linear_plasma *linear);

#endif
