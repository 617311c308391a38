/* The test by which a rank grows to meet the tolerance. The indicator's sample members are solved
 * in full, so the error of their diagnostics is known at every time. */
#ifndef PICROM_GROWTH_H
#define PICROM_GROWTH_H

#include "indicator.h"
#include "method.h"
#include "solvers/pic/moments.h"
#include "sums.h"

/* It points into itself, so it must not be moved. */
struct growth {
    const struct indicator *indicator;
    const struct summer *summer;
    const struct tolerances *tolerances;
    struct problem problem; /* of the sample members */
    struct field_reader reader;
    struct fields fields;        /* of their low-rank states */
    struct matrix yw, sums;      /* on the host */
    struct matrix tables[SIDES]; /* of their diagnostics */
    struct column_scales *scales;
    struct distance *distances;
    struct distance *past; /* over the tests so far: of each sample, for one column after another */
    int64_t tests;
};

void growth_start(struct growth *growth, struct arena *arena, const struct indicator *indicator,
                  const struct summer *summer, const struct tolerances *tolerances);

/* A state that has just been refitted needs a reserve, or the next test would refit it again. */
enum margin { FOR_NOW, WITH_RESERVE };

/* A test observes the samples' true state, and then asks of one low-rank state after another
 * whether it is as near to that as the tolerance needs. Its end records the errors of the last of
 * those. */
void growth_begin_test(struct growth *growth);
bool growth_suffices(const struct growth *growth, const struct state *state, enum margin margin);
void growth_end_test(struct growth *growth);

/* The relative error that the initial state may have. */
double growth_initial_error(const struct tolerances *tolerances);

void growth_exchange(struct growth *growth, struct archive *archive);

#endif
