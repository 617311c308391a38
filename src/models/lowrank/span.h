/* An orthonormal basis of the initial states, grown from a few far-apart members. */
#ifndef PICROM_SPAN_H
#define PICROM_SPAN_H

#include "solvers/pic/loader.h"

struct span {
    struct arena arena;
    struct matrix vectors; /* those in use */
    int64_t capacity;
    int64_t rank; /* of the basis that is to be taken from it */
};

/* The lowest rank from `least` to `most` that holds the initial states to that relative error. */
struct rank_wish {
    int64_t least, most;
    double error;
};

/* Returns the back-end bytes that a span of `capacity` vectors and its caller's work on it need,
 * beyond what they need for USUAL_VECTORS. A memory plan counts only the latter. */
typedef double span_growth(const struct problem *problem, int64_t capacity);

enum { USUAL_VECTORS = 32 };

/* The largest capacity, in vectors, that the span can need. */
int64_t span_largest_capacity(const struct problem *problem);
/* The peak memory while the span grows to `capacity` vectors. */
struct footprint span_footprint(const struct problem *problem, int64_t capacity);

/* Loads members in batches until a new batch lies in the span, to far less than the error of a
 * basis of the wished rank. The span has at least that many vectors. */
struct span span_create(const struct problem *problem, struct rank_wish wish, span_growth *growth);

#endif
