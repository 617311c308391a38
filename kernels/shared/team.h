/* The shared functions are written once, for a team of threads: one thread on the host, one block
 * on a device. Every thread of the team must call a function that contains TEAM_FOR or team_*, and
 * the threads are synchronised when it returns. */
#ifndef PICROM_TEAM_H
#define PICROM_TEAM_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef __CUDACC__
#include "team.cuh"
#else
#define FORMULA static inline

/* How far a device unrolls the next loop. */
#define ROLLED
#define UNROLL_BY_4

#define THREAD_INDEX 0
#define TEAM_SIZE 1
#define TEAM_LANES 1 /* threads of a warp, which can sum without a barrier */

FORMULA void team_sync(void) {}
FORMULA double lane_sum(double value) { return value; }
FORMULA double team_sum(double value) { return value; }
FORMULA double team_max(double value) { return value; }
FORMULA int64_t team_lowest(int64_t index) { return index; }
/* The sum of `value` over the threads of lower index. */
FORMULA double team_scan(double value)
{
    (void)value;
    return 0;
}
#endif

// NOLINTBEGIN(bugprone-macro-parentheses): `i` is a declarator
#define TEAM_FOR(i, count) \
    ROLLED                 \
    for (int64_t i = THREAD_INDEX; i < (count); i += TEAM_SIZE)
#define LANE_FOR(i, count) for (int64_t i = THREAD_INDEX % TEAM_LANES; i < (count); i += TEAM_LANES)
#define WARP_FOR(i, count) \
    ROLLED                 \
    for (int64_t i = THREAD_INDEX / TEAM_LANES; i < (count); i += TEAM_SIZE / TEAM_LANES)
// NOLINTEND(bugprone-macro-parentheses)

/* Calls kernel(..., n) with n as a compile-time constant if it is small. */
#define WITH_RANK(n, kernel, ...)        \
    ((n) == 1   ? kernel(__VA_ARGS__, 1) \
     : (n) == 2 ? kernel(__VA_ARGS__, 2) \
     : (n) == 3 ? kernel(__VA_ARGS__, 3) \
     : (n) == 4 ? kernel(__VA_ARGS__, 4) \
                : kernel(__VA_ARGS__, n))

#define WITH_DEGREE(degree, kernel, ...)      \
    ((degree) == 1   ? kernel(__VA_ARGS__, 1) \
     : (degree) == 2 ? kernel(__VA_ARGS__, 2) \
                     : kernel(__VA_ARGS__, 3))

FORMULA int64_t min64(int64_t a, int64_t b) { return a < b ? a : b; }
FORMULA int64_t max64(int64_t a, int64_t b) { return a > b ? a : b; }
FORMULA int64_t ceil_div(int64_t count, int64_t size) { return (count + size - 1) / size; }

/* Where a thread's contiguous share of `count` items starts; thread + 1 gives its end. */
FORMULA int64_t team_share(int64_t count, int thread)
{
    return min64(count, ceil_div(count, TEAM_SIZE) * thread);
}

/* The first index of the largest magnitude; 0 if there are no values, or only NaNs. */
FORMULA int64_t team_argmax(const double *values, int64_t count)
{
    double best = -1;
    int64_t where = 0;
    TEAM_FOR (i, count) {
        if (fabs(values[i]) > best) {
            best = fabs(values[i]);
            where = i;
        }
    }
    return team_lowest(best == team_max(best) ? where : count);
}

/* The first index whose value reaches `threshold`, or `count`. */
FORMULA int64_t team_first(const double *values, int64_t count, double threshold)
{
    int64_t where = THREAD_INDEX;
    while (where < count && !(values[where] >= threshold)) where += TEAM_SIZE;
    return team_lowest(min64(where, count));
}

#endif
