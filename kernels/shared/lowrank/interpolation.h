/* Builds the empirical interpolation (EIM) of one mode in a single thread. A device instead
 * launches a kernel for each pass over the rows. */
#ifndef PICROM_SHARED_INTERPOLATION_H
#define PICROM_SHARED_INTERPOLATION_H

#include "weights.h"

/* The paper's Algorithm 4 (greedyEIM) for one mode: chooses rows and snapshots until the residuals
 * meet the tolerance. */
static inline struct choice greedy_eim(const struct eim_build_args *a, const struct greedy *g,
                                       int mode)
{
    const int64_t columns = g->residual.columns;
    for (int64_t j = 0; j < columns; j++)
        g->norms[j] = eliminate(&AT(g->residual, 0, j), 0, &AT(g->residual, 0, j), a->rows);
    const double limit = greedy_limit(a, g->norms[team_argmax(g->norms, columns)],
                                      (double)count_live(a->candidates, a->rows));
    struct choice c = choice_of(a, mode, 0);
    for (; c.count < min64(columns, a->rows); c.count++) {
        const int64_t best = team_argmax(g->norms, columns);
        if (!(g->norms[best] > limit)) break;
        const double *pivot = &AT(g->residual, 0, best);
        greedy_take(g, c, best, team_argmax(pivot, a->rows));
        for (int64_t j = 0; j < columns; j++)
            if (g->ratios[j] != 0)
                g->norms[j] = eliminate(&AT(g->residual, 0, j), g->ratios[j], pivot, a->rows);
    }
    return c;
}

/* Adds up to `extra` terms, and returns how many there then are. */
static inline int oversample(const struct greedy *g, struct choice c, int extra)
{
    for (int m = c.count - 1; m >= 0; m--) {
        cardinal_ratios(g, c, m);
        cardinal_rows(g, c, m);
    }
    int terms = c.count;
    for (; terms < c.count + extra; terms++) {
        find_leverage(g, c, terms, 0);
        const int64_t row = team_argmax(g->leverage, g->residual.rows);
        if (!(g->leverage[row] > 0)) break;
        take_extra_row(g, c, terms, row);
        shrink_rows(g, c, shrink_for(g, row));
    }
    return terms;
}

static inline void eim_build_mode(const struct eim_build_args *a, int mode, int slot)
{
    const struct greedy g = greedy_of(a, slot);
    sum_snapshots(a, &g, mode);
    take_snapshots(a, &g, mode, 0);
    const struct choice c = greedy_eim(a, &g, mode);
    finish_mode(a, &g, mode, c, a->oversampling ? oversample(&g, c, a->oversampling) : c.count);
}

#endif
