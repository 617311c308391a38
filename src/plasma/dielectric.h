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

struct medium {
    double wavenumber;
    struct linear_beam beams[MAX_POPULATIONS];
    int count;
    bool known;  /* the beams are the real ones, and no mere moments of given particles */
    bool shaped; /* one has a formula, so the dielectric function is known only for growing waves */
    double frequency; /* the plasma frequency */
    double response;  /* the largest size of a species' charge over its mass */
    double noise;     /* the size of the mode's field if the particles were placed at random */
    double blur;      /* by which the mesh and the step change the dielectric function at a root */
};

/* Room for the media of some members. Filling one evaluates formulas, so only one thread may do
 * that, but any number may then use them. */
struct media {
    const struct plasma *plasma;
    int64_t mode;
    double step;
    struct medium *medium;
    struct matrix tables; /* a column for each */
    double *edges;
};

struct media media_create(struct arena *arena, const struct plasma *plasma, int64_t mode,
                          double step, int64_t count);
void media_fill(const struct media *media, int64_t slot, struct ensemble ensemble, int64_t member);

struct dielectric dielectric_at(const struct medium *medium, double complex omega);
/* The least rate at which dielectric_at() can be trusted; -INFINITY unless the medium is shaped. */
double lowest_rate(const struct medium *medium);
/* A bound on the size of the frequency of any wave that is not strongly damped. */
double highest_frequency(const struct medium *medium);

#endif
