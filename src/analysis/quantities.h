/* Quantities: the single numbers that are measured from a member's curves. */
#ifndef PICROM_QUANTITIES_H
#define PICROM_QUANTITIES_H

#include "plasma/diagnostics.h"
#include "rate.h"

enum { MAX_QUANTITIES = 32 };

/* In the order of the words in TAKE_WORDS. Those after it belong to the built-in quantities. */
enum {
    TAKE_NONE,
    TAKE_MEAN,
    TAKE_MIN,
    TAKE_MAX,
    TAKE_LAST,
    TAKE_TIME_OF_MAX,
    TAKE_GROWTH_RATE,
    TAKE_FREQUENCY,
    TAKE_PEAK,
    TAKE_TIME_OF_PEAK,
    TAKE_DRIFT
};
#define TAKE_WORDS "auto|mean|min|max|last|time_of_max"
#define BUILT_IN_WORDS "growth_rate|frequency|saturation_energy|saturation_time|energy_drift"

struct quantity {
    char name[NAME_SIZE], of[NAME_SIZE];
    int64_t take;
    double from, to; /* `to` is negative for the end of the run */
    /* What follows from those keys. */
    int64_t column, operation;
};

struct quantities {
    struct quantity list[MAX_QUANTITIES];
    int count;
    bool has_rate; /* one of them is the growth rate or the frequency */
    /* The one fit behind both of those, which the report makes too. */
    int64_t mode;
    double from, to;
};

/* The curves of some members: the value of column j, for member s at the i-th time, is in row s and
 * column j * count + i. */
struct curves {
    int64_t count;
    const double *time;
    struct matrix values;
};

/* All that is measured of one member. NaN stands for no value. */
struct measurement {
    double values[MAX_QUANTITIES];
    struct rate rate;
    double complex theory; /* the root that stands beside the rate */
    bool disagrees;
};

/* Room to measure MEASURED_AT_ONCE members. */
enum { MEASURED_AT_ONCE = 32 };

struct meter {
    const struct problem *problem;
    const struct quantities *quantities;
    struct media media;
    struct matrix room;
    struct measurement *found;
};

/* `times` is the most that any curves will have. */
struct meter meter_create(struct arena *arena, const struct problem *problem,
                          const struct quantities *quantities, int64_t times);
/* Whether the meter reads that column of the curves. */
bool meter_needs(const struct meter *meter, int64_t column);
/* Fills `found` for these members, which are those of the curves' rows. */
void meter_measure(const struct meter *meter, struct ensemble members, struct curves curves);

#endif
