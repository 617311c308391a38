/* The same small case on the reference back end and on the one that is on trial. */
#ifndef PICROM_BACKEND_PAIR_H
#define PICROM_BACKEND_PAIR_H

#include "input/setup.h"
#include "trial.h"

enum { REFERENCE, TRIED, SIDES };

/* It points into itself, so it stays where it was opened. */
struct backend_pair {
    struct settings settings;
    struct text warnings;
    struct arena arena[SIDES];
    struct problem problem[SIDES];
};

/* `changes` are keys and their values in turn, up to a NULL. */
bool backend_pair_open(struct backend_pair *pair, const struct trial *trial,
                       const char *const *changes);
bool backend_pair_is_sound(const struct backend_pair *pair);
void backend_pair_close(struct backend_pair *pair);

/* Of two matrices on the host, relative to the largest entry wanted; NaN if either holds one. */
double distance(struct matrix got, struct matrix wanted);
/* fmax, but a NaN wins. */
double worse(double a, double b);

#endif
