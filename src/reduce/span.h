/* An orthonormal basis of the initial states, grown from a few well-spread members. */
#ifndef PICROM_SPAN_H
#define PICROM_SPAN_H

#include "pic/problem.h"

struct span {
    struct arena arena;
    struct matrix vectors; /* those in use */
    int64_t capacity;
};

/* Loads members until unused ones lie in the span far more closely than a basis of `rank` columns
 * could hold them. The span has at least `rank` vectors. If `plan` is planning, this only counts.
 */
struct span span_create(struct arena *plan, const struct problem *problem, int64_t rank);

#endif
