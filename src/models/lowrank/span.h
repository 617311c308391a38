/* An orthonormal basis of the initial states, grown from a few far-apart members. */
#ifndef PICROM_SPAN_H
#define PICROM_SPAN_H

#include "plasma/loader.h"

struct span {
    struct arena arena;
    struct matrix vectors; /* those in use */
    int64_t capacity;
};

/* Of a span with room for that many vectors, and of what its caller does with it: the back end's
 * bytes beyond those of the usual room, which is all that a plan counts. */
typedef double span_growth(const struct problem *problem, int64_t capacity);

enum { USUAL_VECTORS = 32 };

/* The room that the span can come to need. */
int64_t span_largest_capacity(const struct problem *problem);
/* The most memory that is in use while the span grows to that room. */
struct footprint span_footprint(const struct problem *problem, int64_t capacity);

/* Loads members until unused ones lie in the span far more closely than a basis of `rank` columns
 * could hold them. The span has at least `rank` vectors. */
struct span span_create(const struct problem *problem, int64_t rank, span_growth *growth);

#endif
