#include "statistics.h"

#include "base/ascending.h"
#include "base/widest.h"
#include "shared/team.h"

#include <stdlib.h>

/* Values go in blocks that stay in the cache. Sums run side by side in CHAINS, since each addition
 * waits for the last. */
enum { BLOCK = 1024, CHAINS = 16 };

/* ---- Moments ---- */

struct moments {
    double origin; /* the first value, from which the mean is counted to keep its digits */
    double count, mean, squares, min, max;
};

/* Adds a block's moments by the formula of Chan, Golub and LeVeque (1979). */
WIDEST static void add_moments(struct moments *m, const double *values, int64_t count)
{
    double sums[CHAINS] = {0}, squares[CHAINS] = {0}, lowest[CHAINS], highest[CHAINS], sum = 0;
    const double origin = m->origin;
    const int64_t whole = count - count % CHAINS;
    for (int k = 0; k < CHAINS; k++) lowest[k] = highest[k] = values[0];
    for (int64_t i = 0; i < whole; i += CHAINS)
#pragma omp simd
        for (int k = 0; k < CHAINS; k++) {
            sums[k] += values[i + k] - origin;
            lowest[k] = values[i + k] < lowest[k] ? values[i + k] : lowest[k];
            highest[k] = values[i + k] > highest[k] ? values[i + k] : highest[k];
        }
    for (int k = 0; k < CHAINS; k++) {
        const bool left = whole + k < count;
        const double rest = values[left ? whole + k : 0], low = rest < lowest[k] ? rest : lowest[k],
                     high = rest > highest[k] ? rest : highest[k];
        sum += sums[k] + (left ? rest - origin : 0);
        m->min = low < m->min ? low : m->min;
        m->max = high > m->max ? high : m->max;
    }
    const double mean = sum / (double)count, gap = mean - m->mean,
                 share = (double)count / (m->count + (double)count);
    for (int64_t i = 0; i < whole; i += CHAINS)
#pragma omp simd
        for (int k = 0; k < CHAINS; k++)
            squares[k] += (values[i + k] - origin - mean) * (values[i + k] - origin - mean);
    for (int k = 0; k < CHAINS; k++)
        m->squares +=
            squares[k] + (whole + k < count ? pow(values[whole + k] - origin - mean, 2) : 0);
    m->squares += gap * gap * m->count * share;
    m->mean += gap * share;
    m->count += (double)count;
}

/* ---- Quantiles ---- */

enum { QUANTILES = 3 };
static const double shares[QUANTILES] = {0.05, 0.5, 0.95};

/* Steps of the golden ratio follow no pattern of a grid. */
static int64_t scattered(uint32_t i, int64_t count)
{
    return (int64_t)((uint64_t)(i * 2654435769u) * (uint64_t)count >> 32);
}

/* Moves the values below the bound to the front, and counts them. It has no branch to mispredict.
 */
static int64_t partition(double *values, int64_t count, double bound)
{
    int64_t below = 0;
    for (int64_t i = 0; i < count; i++) {
        const double value = values[i];
        values[i] = values[below];
        values[below] = value;
        below += value < bound;
    }
    return below;
}

/* Puts the k-th smallest in its place, with nothing larger before it and nothing smaller after. */
static void select_kth(double *values, int64_t count, int64_t k)
{
    for (uint32_t draw = 1; count > 1; draw += 3) {
        const double a = values[scattered(draw, count)], b = values[scattered(draw + 1, count)],
                     c = values[scattered(draw + 2, count)],
                     pivot = fmax(fmin(a, b), fmin(fmax(a, b), c));
        int64_t front = partition(values, count, pivot);
        if (k < front) {
            count = front;
            continue;
        }
        if (!front) { /* the pivot is the smallest, and may have equals */
            front = partition(values, count, nextafter(pivot, INFINITY));
            if (k < front || !front) return;
        }
        values += front;
        count -= front;
        k -= front;
    }
}

/* The values at ascending places in the sorted order, each interpolated linearly between the two
 * nearest. */
static void values_at(double *values, int64_t count, const double *places, int wanted,
                      double *found)
{
    for (int64_t j = 0, done = 0; j < wanted; j++) {
        const int64_t k = (int64_t)places[j];
        select_kth(values + done, count - done, k - done);
        done = k;
        double next = values[count - 1];
        for (int64_t i = k + 1; places[j] > (double)k && i < count; i++)
            next = values[i] < next ? values[i] : next;
        found[j] = places[j] > (double)k ? values[k] + (places[j] - (double)k) * (next - values[k])
                                         : values[k];
    }
}

/* A sample tells between which two values each quantile lies, and only the values in those brackets
 * need to be looked at again (after Floyd and Rivest, 1975). */
struct brackets {
    double edges[2 * QUANTILES];
    int64_t under[2 * QUANTILES]; /* how many values lie below each edge */
    int64_t kept;                 /* how many lie inside; they are moved to the front */
};

/* Returns false if brackets would not help. */
static bool brackets_choose(struct brackets *b, const double *values, int64_t count)
{
    enum { SAMPLE = 8192 };
    if (count < 4 * (int64_t)SAMPLE) return false;
    double sample[SAMPLE], places[2 * QUANTILES];
    for (uint32_t i = 0; i < SAMPLE; i++) sample[i] = values[scattered(i, count)];
    for (int e = 0; e < 2 * QUANTILES; e++) {
        const double share = shares[e / 2], reach = 3.5 * sqrt(SAMPLE * share * (1 - share));
        places[e] = round(SAMPLE * share + (e % 2 ? reach : -reach));
    }
    values_at(sample, SAMPLE, places, 2 * QUANTILES, b->edges);
    for (int e = 1; e < 2 * QUANTILES; e += 2) b->edges[e] = nextafter(b->edges[e], INFINITY);
    return b->edges[1] <= b->edges[2] && b->edges[3] <= b->edges[4];
}

/* Takes in the values first...first + count. One is inside if it lies below an odd number of edges.
 */
WIDEST static void brackets_fill(struct brackets *b, double *values, int64_t first, int64_t count)
{
    enum { WORD = 64 };
    const struct brackets old = *b;
    int64_t under[2 * QUANTILES] = {0}, kept = old.kept;
    for (int64_t start = first; start < first + count; start += WORD) {
        const uint64_t size = (uint64_t)min64(WORD, first + count - start);
        const double *word = values + start;
        uint64_t inside = 0;
        for (uint64_t i = 0; i < size; i++) {
            uint64_t odd = 0;
            for (int e = 0; e < 2 * QUANTILES; e++) {
                const int64_t is_under = word[i] < old.edges[e] ? -1 : 0;
                under[e] -= is_under;
                odd ^= (uint64_t)is_under;
            }
            inside |= (odd & 1) << i;
        }
        for (; inside; inside &= inside - 1) {
            double *place = values + start + __builtin_ctzll(inside);
            const double value = *place;
            *place = values[kept];
            values[kept++] = value;
        }
    }
    for (int e = 0; e < 2 * QUANTILES; e++) b->under[e] += under[e];
    b->kept = kept;
}

/* Returns how many values must still be looked at, and lowers each place to that among them. */
static int64_t brackets_narrow(const struct brackets *b, int64_t count, double *places)
{
    for (int64_t j = 0; j < QUANTILES; j++)
        if (places[j] < (double)b->under[2 * j] || places[j] + 1 >= (double)b->under[2 * j + 1])
            return count;
    for (int64_t j = 0, skipped = 0; j < QUANTILES; j++) {
        skipped += b->under[2 * j] - (j ? b->under[2 * j - 1] : 0);
        places[j] -= (double)skipped;
    }
    return b->kept;
}

struct statistics statistics_of(double *values, int64_t count)
{
    struct moments m = {values[0], .min = values[0], .max = values[0]};
    struct brackets brackets = {0};
    const bool bracketed = brackets_choose(&brackets, values, count);
    for (int64_t first = 0; first < count; first += BLOCK) {
        add_moments(&m, values + first, min64(BLOCK, count - first));
        if (bracketed) brackets_fill(&brackets, values, first, min64(BLOCK, count - first));
    }
    double places[QUANTILES], q[QUANTILES];
    for (int j = 0; j < QUANTILES; j++) places[j] = shares[j] * (double)(count - 1);
    values_at(values, bracketed ? brackets_narrow(&brackets, count, places) : count, places,
              QUANTILES, q);
    return (struct statistics){
        m.origin + m.mean, sqrt(m.squares / m.count), m.min, q[0], q[1], q[2], m.max};
}

/* ---- Weighted members ---- */

/* Each member stands at the middle of its weight, and the first and last at 0 and 1. With equal
 * weights that is the rule of values_at(). */
static double weighted_quantile(const double (*pairs)[2], int64_t count, double total, double share)
{
    double left = share * (total - (pairs[0][1] + pairs[count - 1][1]) / 2);
    for (int64_t i = 1; i < count; i++) {
        const double gap = (pairs[i - 1][1] + pairs[i][1]) / 2;
        if (left < gap) return pairs[i - 1][0] + left / gap * (pairs[i][0] - pairs[i - 1][0]);
        left -= gap;
    }
    return pairs[count - 1][0];
}

struct statistics weighted_statistics_of(const double *values, const double *weights, int64_t count,
                                         double *room)
{
    const double(*pairs)[2] = (const double(*)[2])room;
    double total = 0, sum = 0, squares = 0;
    int64_t n = 0;
    for (int64_t i = 0; i < count; i++) {
        if (!(weights[i] > 0)) continue;
        room[2 * n] = values[i];
        room[2 * n++ + 1] = weights[i];
        total += weights[i];
        sum += weights[i] * (values[i] - room[0]);
    }
    if (!n) return (struct statistics){NAN, NAN, NAN, NAN, NAN, NAN, NAN};
    const double mean = room[0] + sum / total;
    qsort(room, (size_t)n, sizeof *pairs, ascending_reals);
    for (int64_t i = 0; i < n; i++) squares += pairs[i][1] * pow(pairs[i][0] - mean, 2);
    return (struct statistics){mean,
                               sqrt(squares / total),
                               pairs[0][0],
                               weighted_quantile(pairs, n, total, 0.05),
                               weighted_quantile(pairs, n, total, 0.5),
                               weighted_quantile(pairs, n, total, 0.95),
                               pairs[n - 1][0]};
}
