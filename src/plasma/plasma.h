/* The plasma that is simulated: populations of particles and a fixed background, in a periodic box.
 *
 * Charges, masses and densities are in units of the electrons', so times are in inverse plasma
 * frequencies. A number may follow a parameter, and then differs from member to member. */
#ifndef PICROM_PLASMA_H
#define PICROM_PLASMA_H

#include "ensemble/ensemble.h"

/* The back ends hold one population at a time so far. */
enum { ELECTRONS, POPULATIONS };
enum { MAX_BEAMS = 16 };

/* These values are in the order of their keywords in a case file. */
enum { LOADING_HAMMERSLEY, LOADING_RANDOM, LOADING_GIVEN, LOADING_INDEPENDENT };

/* A number that may differ between members: `value` alone, `value` times a parameter, or the
 * fraction of the particles that the other beams leave. */
struct quantity {
    enum { CONSTANT, VARYING, REMAINDER } kind;
    int parameter;
    double value;
};

/* A Maxwellian part of a velocity distribution. Its spread is its thermal speed. */
struct beam {
    struct quantity fraction, drift, spread;
};

/* Particles of one kind and of equal weights. They start as the paper's equation 7.1 has it:
 * density * (1 + amplitude cos(wavenumber x)) * (the sum of the beams). */
struct population {
    double charge, mass, density;
    struct quantity amplitude;
    struct beam beams[MAX_BEAMS];
    int beam_count;
};

/* The box is `periods` wavelengths long. The potential is a polynomial of `degree` in each cell. */
struct grid {
    struct quantity wavenumber;
    int64_t periods, cells, degree;
};

/* Initial particles that the calling program supplies, one member after another. */
struct given {
    int64_t members, particles;
    const double *x, *v;
};

struct plasma {
    struct grid grid;
    struct population populations[POPULATIONS];
    double background; /* a uniform charge density, which makes the box neutral */
    int64_t particles; /* of each member */
    int64_t loading;
    struct given given;
};

double quantity_of(struct quantity quantity, struct ensemble ensemble, int64_t member);

/* The length that turns a member's cell units into physical ones. */
double grid_cell_width(const struct grid *grid, struct ensemble ensemble, int64_t member);

/* The sum of the beams' fractions, without that of a beam which takes the rest. */
double population_fractions(const struct population *population, struct ensemble ensemble,
                            int64_t member);

/* A member's beams, with speeds in cells of that `width`. */
void population_beams(const struct population *population, struct ensemble ensemble, int64_t member,
                      double width, struct maxwellian *beams);

#endif
