/* The members of a run, each of which is a point in the space of parameters. */
#ifndef PICROM_ENSEMBLE_H
#define PICROM_ENSEMBLE_H

#include "base/arena.h"

enum { MAX_PARAMETERS = 16, MAX_MEMBERS = 100000000, NAME_SIZE = 128 };

/* These values are in the order of their keywords in a case file. */
enum { DESIGN_AUTO, DESIGN_GRID, DESIGN_SOBOL, DESIGN_RANDOM, DESIGN_LATIN, DESIGN_FILE };
enum { UNIFORM, LOG_UNIFORM, NORMAL };

/* A normal parameter is cut at this many standard deviations. */
#define NORMAL_CUT 4.0

struct parameter {
    char name[NAME_SIZE];
    int64_t distribution;
    double min, max; /* a normal one is cut here; NaN until read from a file of members */
    double mean, std;
};

/* What varies, and how the members are placed in the space of those parameters. */
struct design {
    struct parameter parameters[MAX_PARAMETERS];
    int parameter_count;
    int64_t kind, members;
    int64_t grid[MAX_PARAMETERS]; /* points along each parameter, if the kind is a grid */
    double *listed;               /* from a file: the parameters of one member after another */
    double *weights;              /* of those members in the statistics; NULL if they are equal */
    int64_t seed;                 /* of every random choice of a run */
};

/* Some or all members of a design. It owns nothing. */
struct ensemble {
    const struct design *design;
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
/* A member's parameter value, mapped from its range to -1...1. The map is logarithmic for a
 * log-uniform parameter. */
double ensemble_coordinate(struct ensemble ensemble, int64_t member, int parameter);
/* The value that has that coordinate. */
double parameter_at(const struct parameter *parameter, double coordinate);
/* Fills `points` with a column of coordinates for each member. */
void find_points(struct ensemble members, struct matrix points);

/* The k-th of `count` evenly spaced members out of `total`, ends included. */
int64_t evenly_spaced(int64_t k, int64_t count, int64_t total);

/* That many evenly spaced members; the ensemble itself if it has no more. */
struct ensemble ensemble_thinned(struct ensemble ensemble, int64_t count, struct arena *arena);

/* Takes up to `wanted` members that are not yet `taken`: the one farthest from the centre, and then
 * random ones. `draws` counts the random numbers used. Returns how many it found. */
int64_t hold_out(struct ensemble ensemble, bool *taken, int64_t wanted, uint64_t *draws,
                 int64_t *members);
/* Picks `count` members, of which the first is far from the centre and each next one is farthest
 * from those before it. */
void spread_members(struct ensemble ensemble, int64_t count, int64_t *members);

/* That draw of the random numbers for held-out members, which are below `size`. */
int64_t held_out_draw(struct ensemble ensemble, uint64_t draw, int64_t size);

/* Picks `count` different members out of `total` at random. Each value of `draw` gives an
 * independent pick. */
void random_members(uint64_t seed, uint64_t draw, int64_t total, int64_t count, int64_t *members);

/* The numbers that are checked in a case take their extremes at the corners of the parameter
 * ranges, or among the members if a file lists them. These functions count those points, and return
 * the k-th as an ensemble of one member, whose values are stored in `room`. */
int64_t ensemble_extremes(const struct design *design);
struct ensemble ensemble_extreme(const struct design *design, int64_t k, double *room);

/* Up to `limit` members that stand for the ensemble: all, or else random ones. `chosen` gets their
 * numbers. */
struct ensemble representatives(struct arena *arena, struct ensemble ensemble, int64_t limit,
                                int64_t **chosen);

#endif
