/* Products of orthogonal polynomials in the parameters, by rising total degree. */
#ifndef PICROM_POLYNOMIALS_H
#define PICROM_POLYNOMIALS_H

#include "ensemble/ensemble.h"

enum { MAX_ORDER = 63, MAX_FUNCTIONS = 4096 };

/* A product of polynomials: the earlier function `parent` times the polynomial of `order` in
 * `parameter`, which comes after all of the parent's parameters. `degree` is the total degree. */
struct function {
    int parent, parameter, order, degree;
};

/* One parameter's polynomials on -1...1: P[k + 1] = along[k] x P[k] - back[k] P[k - 1]. */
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
/* Gives each normally distributed parameter the polynomials that are orthogonal under its
 * distribution, in place of Legendre's. */
void polynomials_weigh(const struct polynomials *polynomials, const struct design *design);

/* The first `count` functions at a point, into values[0], values[stride]... */
void polynomials_at(const struct polynomials *polynomials, const double *point, int64_t count,
                    double *values, int64_t stride);
/* Evaluates the functions at every member, into one row of the host matrix each. */
void polynomials_fill(const struct polynomials *polynomials, struct ensemble ensemble,
                      struct matrix host);

#endif
