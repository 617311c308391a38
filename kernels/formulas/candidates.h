/* The particles that the greedy may choose from. */
#ifndef PICROM_FORMULAS_CANDIDATES_H
#define PICROM_FORMULAS_CANDIDATES_H

#include "philox.h"
#include "small.h"

/* The share of draws that ignores the spread, so that no particle is out of reach. */
#define UNIFORM_SHARE 0.1

/* The scatter of y about its mean over members. */
FORMULA void draw_scatter(const struct draw_args *a, struct matrix scatter)
{
    const int64_t n = scatter.rows;
    TEAM_FOR (j, n)
        for (int64_t i = 0; i < n; i++)
            AT(scatter, i, j) = AT(a->moments, i, j + 1) -
                                AT(a->moments, i, 0) * AT(a->moments, j, 0) / (double)a->members;
    team_sync();
}

/* Stores how far the members differ in this particle's position. */
FORMULA void draw_spread(const struct draw_args *a, struct matrix scatter, int64_t particle)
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

/* Leaves in column 1 the spread before each chunk, and returns that of all. */
FORMULA double draw_accumulate(const struct draw_args *a)
{
    const int64_t particles = a->basis.rows, chunks = pieces(particles, DRAW_CHUNK);
    const int64_t first = team_share(chunks, TEAM_RANK), end = team_share(chunks, TEAM_RANK + 1);
    double own = 0;
    for (int64_t c = first; c < end; c++) {
        AT(a->work, c, 1) = own;
        for (int64_t i = c * DRAW_CHUNK; i < least(particles, (c + 1) * DRAW_CHUNK); i++)
            own += AT(a->work, i, 0);
    }
    const double before = team_scan(own);
    for (int64_t c = first; c < end; c++) AT(a->work, c, 1) += before;
    team_sync();
    return team_sum(own);
}

FORMULA int64_t draw_one(const struct draw_args *a, double total, int64_t stratum)
{
    const int64_t particles = a->basis.rows;
    const double each = (total > 0 ? UNIFORM_SHARE : 1) / (double)a->total;
    const double per_spread = total > 0 ? (1 - UNIFORM_SHARE) / total : 0;
    const double jitter = uniform(a->seed, STREAM_CANDIDATES, a->draw << 32 | (uint64_t)stratum);
    const double start = each * (double)a->first + per_spread * a->before,
                 end = each * (double)(a->first + particles) + per_spread * a->upto;
    double target = ((double)stratum + jitter) / (double)a->count;
    if (target <= start || (target > end && a->first + particles < a->total)) return -1;
    target -= start;
    int64_t low = 0, high = pieces(particles, DRAW_CHUNK);
    while (high - low > 1) {
        const int64_t middle = (low + high) / 2;
        if (each * (double)(middle * DRAW_CHUNK) + per_spread * AT(a->work, middle, 1) < target)
            low = middle;
        else
            high = middle;
    }
    double spread = AT(a->work, low, 1);
    int64_t i = low * DRAW_CHUNK;
    for (; i + 1 < least(particles, (low + 1) * DRAW_CHUNK); i++) {
        spread += AT(a->work, i, 0);
        if (each * (double)(i + 1) + per_spread * spread >= target) break;
    }
    return a->first + i;
}

/* After draw_spread for every particle. */
FORMULA void draw_strata(const struct draw_args *a)
{
    const double own = draw_accumulate(a), total = a->basis.rows < a->total ? a->whole : own;
    if (TEAM_RANK == 0) *spread_sum(a) = own;
    const int64_t first = team_share(a->count, TEAM_RANK),
                  end = team_share(a->count, TEAM_RANK + 1);
    int64_t previous = first > 0 && first < end ? draw_one(a, total, first - 1) : -1;
    for (int64_t j = first; j < end; j++) {
        const int64_t particle = draw_one(a, total, j);
        a->candidates[j] = particle == previous ? -1 : particle;
        previous = particle;
    }
    team_sync();
}

#endif
