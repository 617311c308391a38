/* The same small case on the reference back end and on the one that is on trial. */
#ifndef PICROM_TWIN_H
#define PICROM_TWIN_H

#include "pic/problem.h"
#include "trial.h"

enum { REFERENCE, TRIED, SIDES };

/* It points into itself, so it stays where it was opened. */
struct twin {
    struct settings settings;
    struct text warnings;
    struct arena arena[SIDES];
    struct problem problem[SIDES];
};

/* `changes` are keys and their values in turn, up to a NULL. */
bool twin_open(struct twin *twin, const struct trial *trial, const char *const *changes);
bool twin_is_sound(const struct twin *twin);
void twin_close(struct twin *twin);

/* Of two matrices on the host, relative to the largest entry wanted; NaN if either holds one. */
double distance(struct matrix got, struct matrix wanted);
/* fmax, but a NaN wins. */
double worse(double a, double b);

#endif
