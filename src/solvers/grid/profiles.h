/* A member's beams and the ranges of velocity that hold them, in physical units. */
#ifndef PICROM_PROFILES_H
#define PICROM_PROFILES_H

#include "grid.h"
#include "plasma/shape.h"

struct beam_profile {
    struct maxwellian beam;
    struct shape_facts shape; /* its mass is sqrt(2 pi) for a Maxwellian */
    struct range reach;       /* beyond which a negligible share of the species lies */
};

/* Starts as zeros. A shape takes long to tabulate, so the next member keeps it if it can. */
struct profiles {
    struct beam_profile of[MAX_SPECIES][MAX_BEAMS];
    double table[SHAPE_DOUBLES];
    double parameters[MAX_PARAMETERS]; /* of the member that they are of */
    bool is_filled;
    struct range shape_reaches[MAX_SPECIES][MAX_BEAMS]; /* in units of the spread */
};

void profiles_fill(struct profiles *profiles, const struct plasma *plasma, struct ensemble ensemble,
                   int64_t member);

/* A beam's shape at that velocity, as a multiple of its spread away from its drift. */
double shape_value(const struct beam *beam, struct ensemble ensemble, int64_t member, double v);

/* The range that the case states, or else one that should hold the species throughout the run. It
 * follows the parameters continuously. The profiles must be that member's. */
struct range velocity_range(const struct problem *problem, const struct profiles *profiles,
                            struct ensemble ensemble, int64_t member, int species);

#endif
