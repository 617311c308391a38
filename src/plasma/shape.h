/* A beam's shape in velocity, from its formula to the table that the load operation inverts. */
#ifndef PICROM_SHAPE_H
#define PICROM_SHAPE_H

#include "plasma.h"

struct shape_facts {
    double mass;      /* its integral within the cutoff */
    double mean, std; /* of v, in units of the spread */
    double fault;     /* a v at which it is negative or not finite; NaN if there is none */
};

/* Fills SHAPE_DOUBLES numbers, which mean nothing if there is a fault or no mass. */
struct shape_facts shape_tabulate(const struct beam *beam, struct ensemble ensemble, int64_t member,
                                  double *table);
/* The relative error of the table's mass or variance, against a far finer sum. */
double shape_table_error(const struct beam *beam, struct ensemble ensemble, int64_t member,
                         struct shape_facts facts);

/* Roughly, its integral beyond the cutoff, as far as it is defined there. */
double shape_beyond_cutoff(const struct beam *beam, struct ensemble ensemble, int64_t member);
/* Whether two members have the same values of the parameters that the shape uses. */
bool shape_is_shared(const struct beam *beam, struct ensemble ensemble, int64_t member,
                     int64_t other);

#endif
