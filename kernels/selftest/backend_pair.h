/* The same small case on the reference back end and on the back end under test. */
#ifndef PICROM_BACKEND_PAIR_H
#define PICROM_BACKEND_PAIR_H

#include "case/settings.h"
#include "trial.h"

enum { REFERENCE, TRIED, PAIRED };

/* A pair points into itself, so it must not be moved. */
struct backend_pair {
    struct settings settings;
    struct text warnings;
    struct arena arena[PAIRED];
    struct problem problem[PAIRED];
    union options discretisations[PAIRED];
};

/* `changes` are keys and their values in turn, up to a NULL. */
bool backend_pair_open(struct backend_pair *pair, const struct trial *trial,
                       const char *const *changes);
bool backend_pair_is_sound(const struct backend_pair *pair);
void backend_pair_close(struct backend_pair *pair);

/* The largest difference between two matrices on the host, relative to the largest entry of
 * `wanted`; NaN if either holds a NaN. */
double distance(struct matrix got, struct matrix wanted);
/* fmax, but a NaN wins. */
double worse(double a, double b);

#endif
