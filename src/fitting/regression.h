/* Least squares on the host, over functions that are added one at a time. */
#ifndef PICROM_REGRESSION_H
#define PICROM_REGRESSION_H

#include "base/arena.h"

/* A QR factorisation: q = values * map has orthonormal columns. A function that depends on earlier
 * ones leaves a column of zeros in both q and map. */
struct regression {
    struct matrix values; /* points x functions, which the caller fills */
    struct matrix q, map;
    /* Each point's leverage. Its residual divided by 1 - leverage is its leave-one-out error. */
    double *leverage;
    int64_t count, rank; /* functions added, and the independent ones among them */
};

struct regression regression_create(struct arena *arena, int64_t points, int64_t functions);
/* Adds the next function. Returns whether it is independent of those before. */
bool regression_add(struct regression *regression);
/* The functions x points matrix that turns data into coefficients. */
void regression_invert(const struct regression *regression, struct matrix inverse);

/* out = scale op(a) b + keep out, on the host */
void host_product(struct matrix out, double keep, double scale, struct matrix a, bool transposed,
                  struct matrix b);
/* out = scale a b^T + keep out */
void host_product_by_rows(struct matrix out, double keep, double scale, struct matrix a,
                          struct matrix b);

#endif
