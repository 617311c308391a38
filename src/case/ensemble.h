/* The members: their parameter values, and the plasma that each stands for. */
#ifndef PICROM_ENSEMBLE_H
#define PICROM_ENSEMBLE_H

#include "base/arena.h"
#include "settings.h"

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

/* The case's design. In a planning arena it has no values. */
struct ensemble ensemble_design(const struct settings *settings, struct arena *arena);
struct ensemble ensemble_slice(struct ensemble ensemble, int64_t first, int64_t count);
struct ensemble ensemble_subset(struct ensemble ensemble, const int64_t *members, int64_t count,
                                struct arena *arena);

/* A parameter's value, mapped from its range to -1...1. */
double ensemble_coordinate(struct ensemble ensemble, int64_t member, int parameter);

/* The length that turns the member's cell units into physical ones. */
double ensemble_cell_width(struct ensemble ensemble, int64_t member);
/* The member's numbers for the load operation, in cell units. */
void ensemble_plasma(struct ensemble ensemble, int64_t member, double *plasma);

/* The k-th of `count` evenly spaced members out of `total`, ends included. */
int64_t evenly_spaced(int64_t k, int64_t count, int64_t total);

/* `count` different members out of `total`. Each `draw` is independent of the others. */
void random_members(uint64_t seed, uint64_t draw, int64_t total, int64_t count, int64_t *members);

/* The most nearly equal factors of `count`, largest first. */
void split_evenly(int64_t count, int parts, int64_t *factors);

/* Coordinate `dimension` of Sobol's point `index`, from 0 up to 1. */
double sobol(int64_t index, int dimension);

#endif
