/* The empirical interpolation method (EIM) of the paper's section 6.2. It gives the hyper-reduced
 * force by forming each mode's sum over all particles from a few weighted ones. */
#ifndef PICROM_EIM_H
#define PICROM_EIM_H

#include "parallel/archive.h"
#include "state.h"

enum { FEWEST_AUTO_MODES = 16, MAX_AUTO_MODES = 256 };
enum { FEWEST_CANDIDATES = 1024, CANDIDATES_PER_SNAPSHOT = 8 };

struct eim {
    const struct problem *problem;
    struct samples samples;
    struct drive_table drive; /* of all members, at the time of a build */
    struct matrix products, draw_work;
    int64_t *candidates; /* NULL for all particles */
    struct eim_build_args greedy;
};

/* The eigenmodes that the case asks for. They are kept when the rank changes. */
struct modes eim_modes(struct arena *arena, const struct problem *problem,
                       const struct method *method);

struct eim eim_create(struct arena *arena, const struct problem *problem,
                      const struct method *method, const struct state *state, struct modes modes);

/* The automatic EIM tolerance, which is proportional to the basis's relative error `indicator`. */
double eim_auto_tolerance(const struct mesh *mesh, double indicator);

/* Takes over what another EIM remembers of the run so far. */
void eim_inherit(struct eim *eim, const struct eim *old);

/* Builds the terms for the current state, by the paper's Algorithm 4. `step` selects the random
 * numbers that draw the candidates. */
void eim_build(const struct eim *eim, const struct state *state, int64_t step);

/* w -= kick * (the hyper-reduced force of equation 6.7, at basis * y^T) */
void eim_kick(const struct eim *eim, const struct state *state, struct matrix basis, double kick,
              struct drive drive);

void eim_exchange(const struct eim *eim, struct archive *archive);

struct eim_census {
    int64_t terms, particles;
    bool misses_energy; /* all available modes are in use, and still miss too much energy */
};

struct eim_census eim_count(const struct eim *eim);

#endif
