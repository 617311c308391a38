/* The members: their parameter values, and the plasma that each stands for. */
#ifndef PICROM_ENSEMBLE_H
#define PICROM_ENSEMBLE_H

#include "base/arena.h"
#include "input/settings.h"

struct ensemble {
    const struct settings *settings;
    int64_t count;
    const double *values;   /* the parameters of one member after another */
    int64_t first;          /* in the whole ensemble, these are the members from here on, */
    const int64_t *numbers; /* or else those listed */
};

static inline int64_t ensemble_number(struct ensemble ensemble, int64_t member)
{
    return ensemble.numbers ? ensemble.numbers[member] : ensemble.first + member;
}

struct ensemble ensemble_slice(struct ensemble ensemble, int64_t first, int64_t count);
struct ensemble ensemble_subset(struct ensemble ensemble, const int64_t *members, int64_t count,
                                struct arena *arena);

double ensemble_value(struct ensemble ensemble, int64_t member, int parameter);
/* The same, mapped from its range to -1...1; by its logarithm, if log-uniform. */
double ensemble_coordinate(struct ensemble ensemble, int64_t member, int parameter);

/* The length that turns the member's cell units into physical ones. */
double ensemble_cell_width(struct ensemble ensemble, int64_t member);
/* Their sum, without that of a beam which takes the rest. */
double ensemble_fractions(struct ensemble ensemble, int64_t member);
/* The member's numbers for the load operation, in cell units. */
void ensemble_plasma(struct ensemble ensemble, int64_t member, double *plasma);

/* The k-th of `count` evenly spaced members out of `total`, ends included. */
int64_t evenly_spaced(int64_t k, int64_t count, int64_t total);

/* Takes up to `wanted` members that are not yet `taken`: the one farthest from the centre, and then
 * random ones. `draws` counts the random numbers used. Returns how many it found. */
int64_t hold_out(struct ensemble ensemble, bool *taken, int64_t wanted, uint64_t *draws,
                 int64_t *members);

/* `count` different members out of `total`. Each `draw` is independent of the others. */
void random_members(uint64_t seed, uint64_t draw, int64_t total, int64_t count, int64_t *members);

/* What is checked of a case has its extremes at the corners of the ranges, or else among a file's
 * members. These count them, and give one as a member whose values are in `room`. */
int64_t ensemble_extremes(const struct settings *settings);
struct ensemble ensemble_extreme(const struct settings *settings, int64_t k, double *room);

#endif
