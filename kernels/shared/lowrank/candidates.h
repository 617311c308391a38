/* Draws the candidates: the particles that the EIM's greedy search may choose from. */
#ifndef PICROM_SHARED_CANDIDATES_H
#define PICROM_SHARED_CANDIDATES_H

#include "shared/dense/small.h"
#include "shared/philox.h"

/* The share of draws that ignores the deviation, so that no particle is out of reach. */
#define UNIFORM_SHARE 0.1

/* Finds the scatter matrix of y about its mean over the members. */
FORMULA void draw_scatter(const struct draw_args *a, struct matrix scatter)
{
    const int64_t n = scatter.rows;
    TEAM_FOR (j, n)
        for (int64_t i = 0; i < n; i++)
            AT(scatter, i, j) = AT(a->products, i, j + 1) -
                                AT(a->products, i, 0) * AT(a->products, j, 0) / (double)a->members;
    team_sync();
}

/* Stores this particle's "deviation": the root of the summed squared deviations of its position
 * over the members. */
FORMULA void draw_deviation(const struct draw_args *a, struct matrix scatter, int64_t particle)
{
    double square = 0;
    for (int64_t j = 0; j < scatter.rows; j++) {
        double sum = 0;
        for (int64_t i = 0; i < scatter.rows; i++)
            sum += AT(scatter, i, j) * AT(a->basis, particle, i);
        square += sum * AT(a->basis, particle, j);
    }
    AT(a->work, particle, 0) = square > 0 ? sqrt(square) : 0;
}

/* Stores in column 1 of `work` the deviation summed over the particles before each chunk, and
 * returns the total. Only one thread may call it. */
FORMULA double draw_accumulate(const struct draw_args *a)
{
    double sum = 0;
    for (int64_t first = 0; first < a->basis.rows; first += DRAW_CHUNK) {
        AT(a->work, first / DRAW_CHUNK, 1) = sum;
        for (int64_t i = first; i < min64(a->basis.rows, first + DRAW_CHUNK); i++)
            sum += AT(a->work, i, 0);
    }
    return sum;
}

/* The deviation summed over the particles of all processes. */
FORMULA double draw_total(const struct draw_args *a)
{
    return a->basis.rows < a->total ? a->whole : *deviation_sum(a);
}

FORMULA int64_t draw_one(const struct draw_args *a, double total, int64_t stratum)
{
    const int64_t particles = a->basis.rows;
    const double each = (total > 0 ? UNIFORM_SHARE : 1) / (double)a->total;
    const double per_deviation = total > 0 ? (1 - UNIFORM_SHARE) / total : 0;
    const double jitter = uniform(a->seed, STREAM_CANDIDATES, a->draw << 32 | (uint64_t)stratum);
    const double start = each * (double)a->first + per_deviation * a->before,
                 end = each * (double)(a->first + particles) + per_deviation * a->upto;
    double target = ((double)stratum + jitter) / (double)a->count;
    if (target <= start || (target > end && a->first + particles < a->total)) return -1;
    target -= start;
    int64_t low = 0, high = ceil_div(particles, DRAW_CHUNK);
    while (high - low > 1) {
        const int64_t middle = (low + high) / 2;
        if (each * (double)(middle * DRAW_CHUNK) + per_deviation * AT(a->work, middle, 1) < target)
            low = middle;
        else
            high = middle;
    }
    double deviation = AT(a->work, low, 1);
    int64_t i = low * DRAW_CHUNK;
    for (; i + 1 < min64(particles, (low + 1) * DRAW_CHUNK); i++) {
        deviation += AT(a->work, i, 0);
        if (each * (double)(i + 1) + per_deviation * deviation >= target) break;
    }
    return a->first + i;
}

/* Draws all candidates, once draw_deviation() has run for every particle. Only one thread may
 * call it. */
FORMULA void draw_strata(const struct draw_args *a)
{
    *deviation_sum(a) = draw_accumulate(a);
    for (int64_t j = 0, previous = -1; j < a->count; j++) {
        const int64_t particle = draw_one(a, draw_total(a), j);
        a->candidates[j] = particle == previous ? -1 : particle;
        previous = particle;
    }
}

#endif
