/* Products of orthogonal polynomials in the parameters, by rising total degree. */
#ifndef PICROM_POLYNOMIALS_H
#define PICROM_POLYNOMIALS_H

#include "ensemble.h"

enum { MAX_ORDER = 63, MAX_FUNCTIONS = 4096 };

/* An earlier function, times a polynomial in a later parameter than any of that one's. */
struct function {
    int parent, parameter, order, degree;
};

/* P[k + 1] = along[k] x P[k] - back[k] P[k - 1], on -1...1 */
struct family {
    double along[MAX_ORDER], back[MAX_ORDER];
    double square[MAX_ORDER + 1]; /* the mean of P[k]^2 */
};

struct polynomials {
    int parameters, count;
    struct function *functions; /* the first is the constant */
    struct family *families;    /* of each parameter */
};

/* The first `count` Legendre functions, or as many as there are up to MAX_ORDER. */
struct polynomials polynomials_create(struct arena *arena, int parameters, int count);
/* Makes those of normal parameters orthogonal under that distribution instead. */
void polynomials_weigh(const struct polynomials *polynomials, const struct design *design);

/* The first `count` functions at a point, into values[0], values[stride]... */
void polynomials_at(const struct polynomials *polynomials, const double *point, int64_t count,
                    double *values, int64_t stride);
/* A row of `host` for each member. */
void polynomials_fill(const struct polynomials *polynomials, struct ensemble ensemble,
                      struct matrix host);

#endif
